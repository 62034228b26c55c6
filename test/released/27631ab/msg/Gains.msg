# The accepted policies. Latched.
std_msgs/Header header
uint32 revision  # Rises with each change
string[] states
string[] inputs
Policy assist
Policy takeover
