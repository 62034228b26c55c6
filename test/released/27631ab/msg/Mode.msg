# Who drives, and why. Latched.
string MANUAL=manual      # The human alone
string EXPLORE=explore    # The human, with the learner's nudges
string ASSIST=assist      # The human, with the assist and any nudges
string TAKEOVER=takeover  # The autonomy alone
string STOP=stop          # Nobody can drive: the configured stop
std_msgs/Header header
uint32 revision  # Rises with each change
string mode
string reason
bool shadow  # Nothing is commanded, and u_a shows what the assist would add
