# What the controller holds. Latched.
bool active          # Its lifecycle state is active
bool has_assist
bool has_takeover
string problem       # Gains that it refused, dropped or keeps though withdrawn, or a rival
uint32 mode_revision   # The last of each message that it has taken in
uint32 gains_revision
uint32 nudge_revision
