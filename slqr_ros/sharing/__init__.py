"""Modes, limits, watchdogs and the sum u_h + u_a. Knows no ROS."""
