# One sample of the load's position. The stamp is the time of sampling.

# Whether commands reach the coil. The regulator and the compensator rest unless they do.
uint8 ACTIVE=0
uint8 OFF=1
uint8 LIFTING=2
uint8 PARKING=3

std_msgs/Header header
uint32 sequence       # rises by one for each sample taken, so a gap is a loss
uint8 state
bool lockstep         # the plant waits for the answer to this sample
float64 position      # m, upward positive
float64 voltage       # V on the coil; NaN if unknown
float64 base_voltage  # V, the latest command without its compensation; NaN if unknown
