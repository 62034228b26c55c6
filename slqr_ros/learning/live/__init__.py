"""Learning while driving: when to solve, nudges, change and probation."""
