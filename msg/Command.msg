# The voltage for the coil. The stamp is that of the measurement it answers.

std_msgs/Header header
uint32 sequence               # of that measurement
uint32 compensation_sequence  # of the latest Compensation received before it; 0 if none
bool saturated                # the sum is at a limit
float64 voltage               # V, PI + feed-forward + compensation, limited as one sum
float64 compensation          # V, the compensator's share before the limit
float64 compensation_age      # s since the compensator was last heard; infinite if never
float64 reference             # m, the position asked for
