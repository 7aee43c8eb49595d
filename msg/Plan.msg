# Pushes as ramps, in the place of a Compensation: straight lines through `pushes`.
# The first is at the stamp, in the measurements' time base. After the last there is no push.
# A newer Plan or Compensation replaces it, and the two share one sequence.

std_msgs/Header header
uint32 sequence
float64 step      # s between the pushes
float64[] pushes  # in the unit of the machine's input
