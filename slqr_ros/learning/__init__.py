"""Learning both policies from signals. Knows no plant, no human and no ROS."""
