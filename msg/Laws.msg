# The accepted policies, whole. Latched.
Design design  # Its gains.header.frame_id is "laws" if either policy has a tracking law
Tracking assist_tracking
Tracking takeover_tracking
bool has_roles  # Whether the three keys below, of the scenario that was learned for, are known
string[] external
string schedule
string[] integral_action
