"""A car that is steered along a winding road at changing speed, and its simulated driver."""
