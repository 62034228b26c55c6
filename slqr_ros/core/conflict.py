"""When the person and the assist count as being at odds. The guard and the prediction share it."""

SLOW_S = 3.0
"""The time constant of the parts that are compared. Quicker opposition only damps a wobble."""
FOUGHT = -0.55
"""The covariance of those parts, over the RMS of both whole inputs, at which the assist fades."""
