# Written by `powerctl tune` for a machine that rings at 0.7 Hz.
# Largest push: 0.3, as levels
# Left of a kick: 51.2% after two periods, 1.4% after five
# Left of a move: 41.7% after two periods, 0.5% after five
# Left after ten periods: 0.0% beyond the noise, at worst in the model's corners
# Largest travel that the pushes add: 0.0905, in the input's unit times s
# Delay that relay.shaper would add: zv 0.714 s, zvd 1.43 s, ei 1.43 s
# Gain margin: damped from 0.4 to 2.2 times the model's gain
# Phase margin: damped from -60 to +30 deg of extra lag
# Frequency margin: damped from 0.7 to 1.3 times the model's

/**/estimator:
  ros__parameters:
    # What gives `estimate` and `extremum`; the predictive law acts on its own filter (window_fit, gradient, finite_time, drem)
    method: "window_fit"
    # Lowest frequency to look for [rad/s]
    omega_min: 2.199
    # Highest frequency to look for [rad/s]
    omega_max: 8.796
    # Frequency assumed at the start, kept inside the band [rad/s]
    omega_initial: 4.398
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
    # Share of the amplitude that one predictive push removes
    damping_fraction: 0.74
    # Dead time in series with the model [s]
    delay: 0.040103
    # First guess of the voltage that overcomes friction [V]
    friction_voltage: 0.0
    # Most that friction learning may add; 0 turns it off [V]
    friction_limit: 0.0
    # The predictive law rests below this amplitude [m]
    quiet_amplitude: 0.0069811
    # Largest push; on another machine, in its input's unit [V]
    max_voltage: 0.3
    # Least time from an extremum to its switch: the links' round trip [s]
    lead: 0.04
    # Natural frequency of each mode, rising [Hz]
    model.frequencies: [0.7]
    # Damping ratio of each mode
    model.damping_ratios: [0.010017]
    # Real part of each residue [out/(in s)]
    model.residues_real: [4.3999]
    # Imaginary part of each [out/(in s)]
    model.residues_imag: [0.049735]
    # Speed of the rigid part per input [out/(in s)]
    model.gain: 0.0
    # Rate at which the rigid part returns [1/s]
    model.leak: 0.0
    # Direct share of the input [out/in]
    model.feedthrough: 0.0
    # What the input is; unless it is a position or an effort, the pushes sum to zero (, speed, position, effort)
    drive.command: ""
    # Fastest change of the input; 0 is no limit [in/s]
    drive.slew: 0.0
    # Largest size of the input; 0 is no limit [in]
    drive.command_max: 0.0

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
