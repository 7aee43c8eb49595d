# position = bias + amplitude * exp(growth_rate * s) * sin(omega * s + phase), s seconds after the stamp.

std_msgs/Header header
bool locked          # an oscillation is there, and these values describe it
float64 omega        # rad/s; without a lock, the last frequency that was found
float64 amplitude    # m
float64 bias         # m
float64 phase        # rad
float64 growth_rate  # 1/s, negative when decaying; 0 from methods that do not estimate it
float64 noise        # m rms
