# The law u_a = u0 + K (x - x0).
uint8 UNKNOWN=0    # Nothing learned yet: a controller keeps what it has
uint8 ACCEPTED=1
uint8 WITHDRAWN=2  # A controller drops what it has
uint8 status
float64[] k   # Inputs by states, by rows
float64[] p   # The cost-to-go, states by states, by rows
float64[] x0  # The operating point
float64[] u0  # The input that holds it
