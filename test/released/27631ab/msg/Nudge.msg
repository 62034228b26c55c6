# The learner's request to add u to u_a. It acts only in explore and assist.
std_msgs/Header header  # The stamp of the first state that it applies to
uint32 revision         # Rises with each request
float64 duration        # [s]
float64[] u
