# The guard has latched a fault, or has been cleared. The stamp is the latest sample's.

std_msgs/Header header
string cause   # a fixed word such as "command_stale"; empty when cleared
string detail  # for people
