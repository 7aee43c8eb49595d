# What the filter believes, sent in the middle of each impulse, or twice a second at rest.
# The stamp is the latest sample's. The state is that of `delay` seconds later, when a new push
# is first felt. "in" and "out" are the units of the input and the reading: V and m on the rig.
#   w     = dead_zone(u(t - delay) - offset + coupling Re mode[0], +-friction)
#   rigid' = leak (home - rigid) + gain w
#   mode' = pole mode + residue w
#   y     = rigid + sum(Re mode) + feedthrough w

uint8 FINDING=1       # the frequency is not known yet
uint8 DAMPING=2       # the model fits
uint8 LISTENING=4     # it does not, and the missing mode is being looked for
uint8 UNRESPONSIVE=5  # pushes hardly move the load
uint8 REVERSED=6      # pushes feed the ringing; latched
uint8 WATCHING=9      # the drive is at a limit, or a first move is listened to, so the law is to wait

std_msgs/Header header
uint32 sequence
uint8 state
bool plant_active       # commands reach the actuator
float64 elapsed         # s since the first sample
float64[] poles         # 1/s; these three hold the real and imaginary part of each mode in turn
float64[] residues      # out/(in s)
float64[] modes         # out
float64 gain            # out/(in s)
float64 leak            # 1/s, minus the rigid-body pole
float64 feedthrough     # out/in
float64 delay           # s
float64 offset          # in, the middle of the dead zone
float64 friction        # in, half its width
float64 coupling        # in/out
float64 home            # out, the equilibrium of the rigid part
float64 rigid           # out
float64 uncertainty     # out rms, of the modes
float64 reading         # out, a recent mean
float64 base            # in, the nominal command: the input without the push, at the same time
float64 push            # in, the push now
float64 push_age        # s for which it has been that; infinite if it never changed
float64 reference       # out; NaN unless the position controller is pi_regulator
float64 slope           # in/s, at which `base` changes on a machine
float64 travel          # in s, the integral of a machine's pushes; of a speed, the distance that they have added

# On a machine each mode has the gain b = residue / pole, and the swing s = mode less its rest.
# With zeros in the two arrays, the planner takes the gains for certain.
float64[] gain_variances  # (out/in)^2, of each b
float64[] covariances     # out^2/in, of each conj(s) and b, as its real and imaginary part
float64 allowed           # in, the largest push that the supervisor lets through; 0 is not told
