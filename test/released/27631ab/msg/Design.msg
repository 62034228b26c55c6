# The accepted policies, with their filters and what they were learned for. Latched.
Gains gains  # As sent on `gains`, where header.frame_id then says "design"
Filter assist_filter
Filter takeover_filter
float64[2] own_effect  # For assist and takeover, the largest eigenvalue of KB that passed the test
float64 rate           # The control rate [Hz]. 0 says that it, and all below, is unknown
float64[] b            # By rows, as the costs are
float64[] q
float64[] m
float64[] r
string[] signals   # The states and inputs that have a formula
string[] formulas
string aim         # What the assist leaves to the person and acts about, in plain words
