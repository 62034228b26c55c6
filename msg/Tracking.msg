# A law with a schedule, feedforward, integral action or a memory. Once a period, with e = x - x0:
# u_a = u0 + d e + k z + w, and then w = w + integral e. z is the memory of [e, u_a - u0].
float64 period    # [s]. 0 says that the policy has no such law
float64[] poles   # Of the memory's low-pass stages. z holds stage after stage
int32 schedule    # The number of the state on which the law depends, or -1
float64[] values  # Of that state, rising. The first and the last bound the range of validity
# Each array below holds one vector, or one matrix by rows, for each of those values.
float64[] x0
float64[] u0
float64[] d
float64[] k
float64[] integral
float64[] feedforward  # The part of u_a - u0 that steady external states need. d and k hold it
bool static_is_safe    # The policy's own k, x0 and u0 are stable over the whole range
