# A machine, as found by `powerctl identify`. docs/commissioning.md has the equations.
format_version: 3
model.frequencies: [0.700001]  # Natural frequency of each mode, rising [Hz]
model.damping_ratios: [0.0100172]  # Damping ratio of each mode
model.residues_real: [4.3999]  # Real part of each residue [out/(in s)]
model.residues_imag: [0.0497354]  # Imaginary part of each [out/(in s)]
model.gain: 0.0  # Speed of the rigid part per input [out/(in s)]
model.leak: 0.0  # Rate at which the rigid part returns [1/s]
model.feedthrough: 0.0  # Direct share of the input [out/in]
delay: 0.0401032  # Dead time from the input to its effect [s]
noise: 0.0279245  # Sensor noise, rms [out]
sample_rate: 25.0  # Sampling rate of the data [Hz]
largest_input: 0.99953  # Largest push in the data [in]
wrap: 0.0  # Turn at which the reading wraps; 0 is none [out]
held_out_error: 0.00327818  # Unexplained share of the held-out response
input: "cmd"  # Name of the input in the data
output: "sensor"  # Name of the output in the data
uncertainty.frequencies: [9.99062e-05]  # Half of each frequency's 95 % interval [Hz]
uncertainty.damping_ratios: [7.16576e-05]  # The same of each damping ratio
uncertainty.gains: [0.0054745]  # The same of each mode's gain, as a share of it
uncertainty.phases: [0.244338]  # The same of each mode's phase [deg]
uncertainty.delay: 0.0485519  # The same of the delay [s]
drive.dead_zone: 0.0  # Input under which the drive does nothing [in]
drive.command_max: 0.0  # Largest input it follows; 0 is unseen [in]
drive.slew: 0.0  # Fastest change it follows; 0 is unseen [in/s]
