# Ruderman and Efimov's method and experiment. docs/method.md explains each departure.

/**/estimator:
  ros__parameters:
    method: gradient         # equation 9; finite_time is equation 10
    tau: 0.075               # s
    frequency_gain: 1.5e+5   # 1/(m^2 s), gamma_1
    # gamma_2. The paper's 1e6 fits only the newest sample, and the amplitude comes out too low.
    harmonic_gain: 10.0      # 1/s
    omega_min: 7.0           # rad/s
    omega_max: 40.0          # rad/s; tau * omega_max must stay under pi
    omega_initial: 18.5      # rad/s, the frequency to which the paper's bound on K belongs

/**/power_controller:
  ros__parameters:
    enabled: true
    start_time: 2.5          # s after the first sample
    law: delayed             # equations 2 to 6
    gain: 2.4                # V s^2/m, K
    # G~(s), from volts to the load's acceleration in m/s^2, highest power first
    numerator: [0.1544, 3432.0]
    denominator: [0.002824, 3.295, 785.5, 784.5]
    max_voltage: 10.0        # V; so only the PI's headroom limits it

/**/pi_regulator:
  ros__parameters:
    reference: 0.0105        # m, R1; our choice, as the paper gives none
    kp: 140.0                # V/m
    ki: 170.0                # V/(m s)
    smoothing: 0.0           # s; the paper's PI has no low-pass
    gravity_voltage: 4.0339  # V, R2
    voltage_min: 0.0         # V
    voltage_max: 10.0        # V

/**/plant_sim:
  ros__parameters:
    scenario: release
    noise: 1.0e-5            # m rms; our choice
    # The paper lets PI alone run into the end stops, so the simulated guard allows that here.
    guard:
      amplitude_max: 1.0     # m
      position_min: -1.0     # m
      position_max: 1.0      # m
