# The human's or the autonomy's input. u_a carries the stamp of the state that it answers, and in
# frame_id the mode that it was computed for. The frame_id of u_h is "unproven brake" while it brakes
# on an axis that has not been seen at rest.
std_msgs/Header header
float64[] u  # In the order of the scenario's inputs. Empty says that the sender has let go
