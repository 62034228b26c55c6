"""The ROS graph: which nodes to start, and the nodes, which alone import rclpy."""
