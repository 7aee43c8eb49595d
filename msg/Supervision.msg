# The supervisor's status, sent when it changes. The stamp is that of the first sample to which it applies.

uint8 OFF=0       # it has no view
uint8 DAMPING=2   # the machine rings, and pushes are allowed
uint8 RESTING=3   # the machine is still
uint8 BLIND=7     # the sensor is lost or frozen
uint8 STOPPED=8   # latched, until reset
uint8 WATCHING=9  # the pushes pause, to show what they did

std_msgs/Header header
uint8 state
string cause     # for people, if BLIND or STOPPED
float64 allowed  # the largest push, in the input's unit; infinite on the coil
bool binds_others  # this axis's own pause or stop, which the other axes are to share
uint8 others     # WATCHING or STOPPED while another axis binds this one; otherwise OFF
bool enabled     # the enable input
uint32 resets    # calls of reset so far
