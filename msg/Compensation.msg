# A constant push, scheduled in the measurements' time base. The stamp is that of the report it answers.

std_msgs/Header header
uint32 sequence
builtin_interfaces/Time apply_at
builtin_interfaces/Time valid_until  # the voltage drops to zero here, unless replaced
float64 voltage                      # V
float64 trim                         # V, which pi_regulator adds to its integral at apply_at
bool smooth                          # pi_regulator uses its `smoothing` until valid_until
