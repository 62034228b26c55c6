# The human's or the autonomy's input. u_a carries the stamp of the state that it answers.
std_msgs/Header header
float64[] u  # In the order of the scenario's inputs. Empty says that the sender has let go
