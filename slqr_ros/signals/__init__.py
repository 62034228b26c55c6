"""From message fields and table columns to states and inputs."""
