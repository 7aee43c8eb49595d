# A constant voltage, scheduled in the measurements' time base. The stamp is the extremum's.
# One of 0 V asks pi_regulator to use its `smoothing` between impulses, until valid_until.

std_msgs/Header header
uint32 sequence
builtin_interfaces/Time apply_at
builtin_interfaces/Time valid_until  # the voltage drops to zero here, unless replaced
float64 voltage                      # V
float64 expected_position            # m, of the load at apply_at
float64 tolerance                    # m; further off than this, 0 V is applied instead. 0 sets no condition
