"""What a machine and a person are: their equations, and nothing of fitting."""
