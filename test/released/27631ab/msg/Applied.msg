# What really acted on the plant, from this stamp until the next.
std_msgs/Header header  # frame_id is "standstill" while braking may have no effect: learning skips that
float64[] x    # The state at the stamp. NaN where it was absent, or log.where excludes it
float64[] u_h  # The human's input, after limits
float64[] u_a  # The autonomy's input, after limits, with nudges. A stop counts here
bool driving   # The human was in the loop
bool engaged   # A learned gain acted
