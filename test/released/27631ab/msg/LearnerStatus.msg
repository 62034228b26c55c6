# How learning stands. Latched, and sent at each of the learner's ticks.
std_msgs/Header header  # The stamp of the last sample taken in
bool seen               # It has taken in a sample
string estimator        # paper or instrumental. Empty before the first solve
string waiting_for      # What it needs next, in plain words. Empty once both policies are accepted
string[] warnings
float64 seconds_used    # Data behind the last solve [s]
float64[] assist_k      # The latest estimates, accepted or not, by rows. Empty if there is none
float64[] takeover_k
float64 benefit         # The predicted fall in cost with the assist, 0 to 1. NaN if unknown
uint32 gains_revision   # The last of each message that it has sent
uint32 nudge_revision
