"""The gains file, and the checks that gains must pass before they act."""
