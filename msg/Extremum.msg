# Sent at each peak and trough, or twice a second without a lock. The stamp is the latest sample's.

std_msgs/Header header
uint32 sequence
int8 sign                          # +1 peak, -1 trough, 0 no lock
bool plant_active                  # commands reach the coil
builtin_interfaces/Time peak_time
float64 elapsed                    # s since the first sample
float64 window                     # s before the stamp over which amplitude and peak_time were fitted
float64 omega                      # rad/s
float64 amplitude                  # m
float64 bias                       # m
float64 uncertainty                # m rms, of the amplitude
float64 base_voltage               # V, mean of the measurements' since the last message; NaN if unknown
float64 growth_rate                # 1/s, of the largest mode over the last few periods
