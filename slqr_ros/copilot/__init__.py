"""The shared-control loop without ROS, with its learner in this process or in another."""
