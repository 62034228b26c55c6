"""Thin shells that turn messages into calls on the core: the only code that imports rclpy."""
