# The flexible joint behind joint_trajectory_controller. The sensor and the relay block are
# the wiring. The rest is from `powerctl identify --plant external` in this example, and
# `powerctl tune --limit 0.01 --command position --slew 3 --command-max 1`.

/**/relay:
  ros__parameters:
    type: "adder"  # controllers.yaml has its settings

/**/estimator:
  ros__parameters:
    omega_min: 12.676
    omega_max: 50.706
    omega_initial: 25.353
    sensor: "machine/joint_states.position.load"

/**/power_controller:
  ros__parameters:
    delay: 0.027443
    friction_voltage: 0.0
    friction_limit: 0.0
    quiet_amplitude: 6.3709e-06
    max_voltage: 0.01
    lead: 0.002
    model.frequencies: [4.0353]
    model.damping_ratios: [0.010849]
    model.residues_real: [1.2719]
    model.residues_imag: [-25.791]
    model.gain: -1.2721
    model.leak: 50.807
    model.feedthrough: 0.016134
    drive.command: "position"
    drive.slew: 3.0
    drive.command_max: 1.0
