"""From a model to a policy, and the test that it must pass."""
