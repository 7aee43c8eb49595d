# The best controller we have, for the paper's rig. docs/reference.md lists every parameter.
# For another rig, let `powerctl identify` and `powerctl tune` write the file.

/**/estimator:
  ros__parameters:
    method: window_fit       # for estimate and extremum; the predictive law has its own filter
    omega_min: 7.0           # rad/s, the band in which to look
    omega_max: 40.0          # rad/s

/**/power_controller:
  ros__parameters:
    enabled: true
    start_time: 0.0          # s after the first sample; 0 is as soon as the estimate is locked
    law: predictive
    damping_fraction: 0.74   # share of the amplitude that one push removes
    centring: 0.2            # how strongly the pushes also steer the load to the reference
    # G~(s), from volts to the load's acceleration in m/s^2, highest power first
    numerator: [0.1544, 3432.0]
    denominator: [0.002824, 3.295, 785.5, 784.5]
    delay: 0.0               # s, dead time in series with G~
    model_omega: 16.33       # rad/s, the resonance at which G~ was found
    friction_voltage: 0.152  # V, first guess; the filter learns the rest
    friction_limit: 0.6      # V, the most that it may learn
    quiet_amplitude: 4.0e-6  # m, below which it rests
    max_voltage: 3.0         # V

/**/pi_regulator:
  ros__parameters:
    reference: 0.0105        # m
    kp: 140.0                # V/m; with these gains the loop is unstable without the compensator
    ki: 170.0                # V/(m s)
    smoothing: 0.15          # s, low-pass on kp's part while the law stands back; 0 is none
    gravity_voltage: 4.0339  # V
    voltage_min: 0.0         # V, limits of PI + compensation
    voltage_max: 10.0        # V

/**/plant_sim:
  ros__parameters:
    scenario: release
    noise: 1.0e-5            # m rms
    guard:
      amplitude_max: 0.012   # m; above this the guard lowers the load
