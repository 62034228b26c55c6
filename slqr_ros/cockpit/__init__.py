"""The cockpit's page and its server. Knows no ROS."""
