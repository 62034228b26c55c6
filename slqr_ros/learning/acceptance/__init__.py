"""The test that a controller must pass before it may act. Nothing else makes a verdict."""
