# The plant's state.
std_msgs/Header header
float64[] x  # In the order of the scenario's states
