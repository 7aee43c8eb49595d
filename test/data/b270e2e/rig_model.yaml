# A rig, as found by `powerctl identify`. docs/commissioning.md has the equations.
# G~(s) = 4.37067 / (0.00305082 s^2 + 1 s + 0.999902)
format_version: 1
omega: 16.3293  # Resonance with the actuator held [rad/s]
decay: 0.00581292  # Decay of that ringing [1/s]
speed_gain: 0.0163912  # Actuator speed per volt [m/(V s)]
coupling: 0.999902  # Actuator speed per metre of spring stretch [1/s]
lag: 0.00305082  # Time constant of the actuator's speed [s]
delay: 0.00109336  # Dead time from command to force [s]
gravity_voltage: 4.03376  # Voltage that holds the weight [V]
friction_voltage: 0.151674  # Voltage that overcomes friction [V]
noise: 1.00379e-05  # Sensor noise, rms [m]
sample_rate: 2000.0  # Sampling rate of the data [Hz]
position: 0.0110167  # Mean position during the data [m]
omega_error: 7.13269e-05  # Relative uncertainty of omega
gain_error: 0.00126841  # Relative uncertainty of speed_gain
held_out_error: 0.00145576  # Unexplained share of the held-out response
