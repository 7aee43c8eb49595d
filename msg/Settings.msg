# A node's effective parameters: sent with its first input, and with the first after each change.
# The stamp is that input's, so a replay can repeat the change exactly.

std_msgs/Header header
string node        # the node's block in a config file, such as "estimator"
string parameters  # JSON object of "node.parameter": value
