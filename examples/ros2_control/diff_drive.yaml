# The crane on a base behind diff_drive_controller. The sensor and the relay block are
# the wiring. The rest is from `powerctl identify --plant external` in this example, and
# `powerctl tune --limit 0.3 --command speed --slew 0.5 --command-max 1`.

/**/relay:
  ros__parameters:
    type: "TwistStamped"
    field: "linear.x"
    output_topic: "diff_drive_controller/cmd_vel"

/**/estimator:
  ros__parameters:
    omega_min: 1.108
    omega_max: 4.4321
    omega_initial: 2.2161
    sensor: "machine/joint_states.position.load"

/**/power_controller:
  ros__parameters:
    delay: 0.15246
    friction_voltage: 0.0
    friction_limit: 0.0
    quiet_amplitude: 0.0002658
    max_voltage: 0.3
    lead: 0.01
    model.frequencies: [0.3527]
    model.damping_ratios: [0.0024419]
    model.residues_real: [-0.99263]
    model.residues_imag: [-0.043225]
    model.gain: 1.0137
    drive.command: "speed"
    drive.slew: 0.5
    drive.command_max: 1.0
