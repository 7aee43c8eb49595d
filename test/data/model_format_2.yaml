# A machine, as found by `powerctl identify`. docs/commissioning.md has the equations.
format_version: 2
model.frequencies: [0.339789, 0.842846]  # Natural frequency of each mode, rising [Hz]
model.damping_ratios: [0.0024469, 0.0023723]  # Damping ratio of each mode
model.residues_real: [-1.19411, 0.200143]  # Real part of each residue [out/(in s)]
model.residues_imag: [-0.0473349, -0.0384369]  # Imaginary part of each [out/(in s)]
model.gain: 1.01224  # Speed of the rigid part per input [out/(in s)]
model.leak: 0.303575  # Rate at which the rigid part returns [1/s]
model.feedthrough: 0.00100667  # Direct share of the input [out/in]
delay: 0.0131413  # Dead time from the input to its effect [s]
noise: 0.000974612  # Sensor noise, rms [out]
sample_rate: 100.0  # Sampling rate of the data [Hz]
largest_input: 0.0299511  # Largest push in the data [in]
wrap: 0.0  # Turn at which the reading wraps; 0 is none [out]
held_out_error: 0.0120341  # Unexplained share of the held-out response
input: "push"  # Name of the input in the data
output: "reading"  # Name of the output in the data
