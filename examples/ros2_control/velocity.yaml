# The crane behind a forward velocity controller. The sensor and the relay block are
# the wiring. The rest is from `powerctl identify --plant external` in this example, and
# `powerctl tune --limit 0.3 --command speed --slew 0.5 --command-max 1`.

/**/relay:
  ros__parameters:
    type: "Float64MultiArray"
    field: "0"
    output_topic: "velocity_controller/commands"
    timeout: 0.0  # this controller too keeps its last command for ever

/**/estimator:
  ros__parameters:
    omega_min: 1.1073
    omega_max: 4.4292
    omega_initial: 2.2146
    sensor: "machine/joint_states.position.load"

/**/power_controller:
  ros__parameters:
    delay: 0.073306
    friction_voltage: 0.0
    friction_limit: 0.0
    quiet_amplitude: 8.4945e-05
    max_voltage: 0.3
    lead: 0.01
    model.frequencies: [0.35246]
    model.damping_ratios: [0.0030511]
    model.residues_real: [-0.49708]
    model.residues_imag: [0.0058324]
    model.feedthrough: 0.0032317
    drive.command: "speed"
    drive.slew: 0.5
    drive.command_max: 1.0
