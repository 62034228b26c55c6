"""Simulated plants and humans: the only code that knows A and the human's gain."""
