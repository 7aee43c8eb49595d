# What a machine's damper has learnt of the first mode, sent with each belief once its gain is known.
# A unit step of the input leaves a swing of gain cos(omega t + phase) in the reading.
# Each error is a standard error.

std_msgs/Header header
float64 frequency_hz
float64 frequency_error_hz
float64 gain             # in the reading's unit over the input's
float64 gain_error
float64 phase_deg        # with the delay's lag
float64 phase_error_deg
float64 delay_s
string warning           # how the machine differs from the config's model; empty if it does not
