# A policy's Kalman filter. Once a period, with its estimate z and e = x - x0 - z[:states]:
# u_a = u0 + k z + direct e, and then z = a z + b (u_a - u0) + l e. Matrices are by rows.
float64 period  # [s]. 0 says that the policy has no filter
float64[] a
float64[] b
float64[] l
float64[] k
float64[] direct
float64[] gate  # For each state, the size of e at which z starts again from x
