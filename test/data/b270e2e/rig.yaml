# Written by `powerctl tune` for a rig that rings at 2.599 Hz.
# PI: kp 124.5 V/m, ki 101.7 V/(m s)
# Damping fraction: 0.65
# Simulated residual: 0.006 mm; 0.010 mm at worst in 6 trials
# Gain margin: damped from 0.65 to 1.5 times the model's gain
# Phase margin: damped from -60 to +30 deg of extra lag

/**/estimator:
  ros__parameters:
    # What gives `estimate` and `extremum`; the predictive law acts on its own filter (window_fit, gradient, finite_time, drem)
    method: "window_fit"
    # Lowest frequency to look for [rad/s]
    omega_min: 10.206
    # Highest frequency to look for [rad/s]
    omega_max: 26.127
    # Frequency assumed at the start, kept inside the band [rad/s]
    omega_initial: 16.329
    # Delay of the frequency regression; window_fit has none [s]
    tau: 0.075
    # Gain gamma_1 of the gradient law [1/(m^2 s)]
    frequency_gain: 150000.0
    # Gain gamma_1 of the finite_time law [1/(m^1.5 s)]
    finite_time_gain: 2000.0
    # Gain gamma_2 for bias, amplitude and phase [1/s]
    harmonic_gain: 10.0
    # Rate of the estimate topic [Hz]
    publish_rate: 20.0
    # Where samples come from: topic measurement, joint_states or position (measurement, joint_state, float64)
    input: "measurement"
    # Joint whose position is read when input is joint_state
    joint: ""
    # Any number as /topic.field; it takes the place of input
    sensor: ""
    # Turn at which the reading wraps, such as 6.2832; 0 is none
    wrap: 0.0
    # Swing beyond which the damper of another machine stops; 0 is none [out]
    swing_max: 0.0
    # The rope's length, or whatever power_controller.schedule.at is, as /topic.field
    schedule: ""

/**/power_controller:
  ros__parameters:
    # Whether the compensator acts
    enabled: true
    # Switch-on after the first sample; 0 is as soon as locked [s]
    start_time: 0.0
    # Control law; delayed is the paper's (predictive, delayed)
    law: "predictive"
    # Shape of the predictive law's pushes; the coil always gets levels (levels, ramps)
    hold: "levels"
    # Gain K of the delayed law [V s^2/m]
    gain: 2.4286
    # Share of the amplitude that one predictive push removes
    damping_fraction: 0.65
    # How strongly the predictive law also steers the load to the reference; 0 is not at all
    centring: 0.2
    # Numerator of G~(s), volts to m/s^2, highest power first
    numerator: [4.3706]
    # Denominator of G~(s), highest power first
    denominator: [0.0030508, 1.0, 0.9999]
    # Dead time in series with the model [s]
    delay: 0.0010934
    # Resonance at which G~ was found; the predictive law scales G~ by (omega / this)^2. 0 takes G~ as given [rad/s]
    model_omega: 16.329
    # First guess of the voltage that overcomes friction [V]
    friction_voltage: 0.15167
    # Most that friction learning may add; 0 turns it off [V]
    friction_limit: 0.6067
    # The predictive law rests below this amplitude [m]
    quiet_amplitude: 4.0e-06
    # Largest push; on another machine, in its input's unit [V]
    max_voltage: 3.0
    # Least time from an extremum to its switch: the links' round trip [s]
    lead: 0.005
    # Natural frequency of each mode, rising [Hz]
    # model.frequencies: []
    # Damping ratio of each mode
    # model.damping_ratios: []
    # Real part of each residue [out/(in s)]
    # model.residues_real: []
    # Imaginary part of each [out/(in s)]
    # model.residues_imag: []
    # Speed of the rigid part per input [out/(in s)]
    model.gain: 0.0
    # Rate at which the rigid part returns [1/s]
    model.leak: 0.0
    # Direct share of the input [out/in]
    model.feedthrough: 0.0
    # Values of estimator.schedule, rising
    # schedule.at: []
    # Of each mode, at each value [Hz]
    # schedule.frequencies: []
    # Of each mode, at each value
    # schedule.damping_ratios: []
    # Of each mode, at each value [out/(in s)]
    # schedule.residues_real: []
    # Of each mode, at each value [out/(in s)]
    # schedule.residues_imag: []
    # At each value [out/(in s)]
    # schedule.gain: []
    # At each value [1/s]
    # schedule.leak: []
    # At each value [out/in]
    # schedule.feedthrough: []
    # What the input is; unless it is a position or an effort, the pushes sum to zero (, speed, position, effort)
    drive.command: ""
    # Fastest change of the input; 0 is no limit [in/s]
    drive.slew: 0.0
    # Largest size of the input; 0 is no limit [in]
    drive.command_max: 0.0

/**/pi_regulator:
  ros__parameters:
    # Position to hold, R1 [m]
    reference: 0.0105
    # Proportional gain [V/m]
    kp: 124.53
    # Integral gain [V/(m s)]
    ki: 101.67
    # Feed-forward that holds the weight [V]
    gravity_voltage: 4.0338
    # Lower limit of the sum [V]
    voltage_min: 0.0
    # Upper limit of the sum [V]
    voltage_max: 10.0
    # Speed of the ramp to a new reference, and after arming [m/s]
    reference_speed: 0.0105
    # Time constant of a low-pass on kp's part, used while the law stands back; about 2.5 / omega, or 0 for none [s]
    smoothing: 0.1531

/**/plant_sim:
  ros__parameters:
    # What happens to the rig (release, release_frictionless, lift_off, steps, knock, load_change)
    scenario: "release"
    # Rig time after which the run ends; 0 is never [s]
    duration: 0.0
    # Wait for each command instead of following the clock
    lockstep: false
    # Sampling rate [Hz]
    sample_rate: 2000.0
    # Seed of the sensor noise
    seed: 0
    # Sensor noise, rms [m]
    noise: 1.0e-05
    # Height above rest from which the load is let go [m]
    release_offset: 0.0022
    # Spring stiffness
    stiffness_scale: 1.0
    # Coulomb friction
    friction_scale: 1.0
    # Friction at rest above sliding, as a share
    breakaway: 0.0
    # Force per volt
    gain_scale: 1.0
    # Dead time of the command [s]
    command_delay: 0.0
    # Spring force grows by 1 + this * (stretch from rest)^2 [1/m^2]
    hardening: 0.0
    # Relative ripple of the force over the stroke
    force_ripple: 0.0
    # Wavelength of the force ripple [m]
    ripple_pitch: 0.021
    # Quantisation of the sensor [m]
    position_step: 0.0
    # Quantisation of the command [V]
    voltage_step: 0.0
    # Weight of a second mode in the sensor
    second_mode_share: 0.0
    # Frequency of that mode [rad/s]
    second_mode_omega: 40.0
    # Highest voltage on the coil [V]
    guard.voltage_max: 10.0
    # Lowest permitted position [m]
    guard.position_min: -0.02
    # Highest permitted position [m]
    guard.position_max: 0.04
    # Largest permitted oscillation [m]
    guard.amplitude_max: 0.012
    # Oldest sample a command may answer [s]
    guard.command_timeout: 0.04
    # Longest time without a sample [s]
    guard.sensor_timeout: 0.04
    # Time after either time-out for which the mean is held; 0 parks at once [s]
    guard.hold_time: 0.5
    # Longest wait of an arm for commands [s]
    guard.arm_timeout: 30.0
    # Highest rms voltage over heating_time [V]
    guard.voltage_rms_max: 7.0
    # Thermal time constant of the coil [s]
    guard.heating_time: 5.0
    # Longest run of identical readings [s]
    guard.frozen_time: 0.2
    # Longest time at a voltage limit [s]
    guard.saturation_time: 1.0
    # Longest silence of the estimator or power controller [s]
    guard.compensator_timeout: 5.0
    # Rise of the voltage after arming [V/s]
    guard.lift_rate: 4.0
    # Fall of the voltage on a stop or fault [V/s]
    guard.park_rate: 1.0

/**/voice_coil_driver:
  ros__parameters:
    # serial, nidaqmx, or module:Class for your own
    board: "serial"
    # Free text for a module:Class board
    board_options: ""
    # Sampling rate; the firmware's is 2000 [Hz]
    sample_rate: 2000.0
    # Sensor voltages, in order; none by default [V]
    # calibration.volts: []
    # Load position at each of those voltages [m]
    # calibration.positions: []
    # Serial device
    serial.port: "/dev/ttyACM0"
    # Line speed [bit/s]
    serial.baud: 1000000
    # Sensor voltage at the top of the ADC range [V]
    serial.full_scale: 5.0
    # Analogue input of the sensor
    nidaqmx.input: "Dev1/ai0"
    # Analogue output to the amplifier
    nidaqmx.output: "Dev1/ao0"
    # Digital line, such as Dev1/port0/line0, that enables the amplifier while high
    nidaqmx.enable_line: ""
    # Lower end of the input range [V]
    nidaqmx.input_min: -10.0
    # Upper end of the input range [V]
    nidaqmx.input_max: 10.0
    # Input wiring (default, diff, rse, nrse)
    nidaqmx.terminal: "default"
    # Highest voltage on the coil [V]
    guard.voltage_max: 10.0
    # Lowest permitted position [m]
    guard.position_min: -0.006
    # Highest permitted position [m]
    guard.position_max: 0.024
    # Largest permitted oscillation [m]
    guard.amplitude_max: 0.006
    # Oldest sample a command may answer [s]
    guard.command_timeout: 0.04
    # Longest time without a sample [s]
    guard.sensor_timeout: 0.04
    # Time after either time-out for which the mean is held; 0 parks at once [s]
    guard.hold_time: 0.5
    # Longest wait of an arm for commands [s]
    guard.arm_timeout: 30.0
    # Highest rms voltage over heating_time [V]
    guard.voltage_rms_max: 7.0
    # Thermal time constant of the coil [s]
    guard.heating_time: 5.0
    # Longest run of identical readings [s]
    guard.frozen_time: 0.2
    # Longest time at a voltage limit [s]
    guard.saturation_time: 1.0
    # Longest silence of the estimator or power controller [s]
    guard.compensator_timeout: 5.0
    # Rise of the voltage after arming [V/s]
    guard.lift_rate: 4.0
    # Fall of the voltage on a stop or fault [V/s]
    guard.park_rate: 1.0

/**/relay:
  ros__parameters:
    # Type of the stream; adder if that controller takes the relay's place; empty for neither (, Float64, Float64MultiArray, Twist, TwistStamped, JointTrajectory, adder)
    type: ""
    # An index, a twist's field such as linear.x, or a joint's name
    field: ""
    # Where your commands arrive
    input_topic: "command_in"
    # Where your controller listens
    output_topic: "command_out"
    # Fastest change of the push; 0 is no limit [in/s]
    slew: 0.0
    # The sender's dead-man time, up to which its last command is repeated with a new push; 0 is for ever [s]
    timeout: 0.5
    # Further time for damping after a speed of zero, if the sender falls silent [s]
    linger: 0.0
    # Input shaper for the model's modes (none, zv, zvd, ei)
    shaper: "none"
