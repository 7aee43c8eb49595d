# The signal that the model follows, sent when it changes and once a second.
# The stamp is that of the first sample to which it applies.

std_msgs/Header header
float64 value  # as estimator.schedule gave it; NaN while that is silent
