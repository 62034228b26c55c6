# What the guard made of the controller's last answer. It is sent only for a tracking law.
std_msgs/Header header  # The stamp of the state that is sent with it
float64[] command  # u_h + u_a, after limits
float64[] u_a      # After limits, with nudges
float64[] cut      # u_a less the answer. It is exactly 0 where nothing held the answer back
