# Template for a real rig. Copy it, and fill it in as docs/lab-guide.md describes.
# Whatever is not here is as in default.yaml.

/**/voice_coil_driver:
  ros__parameters:
    board: serial              # serial, nidaqmx, or module:Class
    sample_rate: 2000.0        # Hz

    # The coil is never powered without your own calibration, so remove the '#' and measure.
    # Two points are a line; more are a table. Readings beyond the ends are a fault, so cover
    # all of the load's swing. Upward is positive, and 0 is the load at rest on the lower stop.
    # calibration:
    #   volts: [0.5, 4.5]            # V from the sensor
    #   positions: [-0.008, 0.026]   # m

    serial:
      port: /dev/ttyACM0       # a name under /dev/serial/by-id/ survives replugging
      baud: 1000000            # bit/s
      full_scale: 5.0          # V at the top of the board's ADC

    nidaqmx:
      input: Dev1/ai0
      output: Dev1/ao0
      input_min: -10.0         # V
      input_max: 10.0          # V
      enable_line: ""          # such as Dev1/port0/line0; an X Series watchdog needs one
      terminal: default        # default, diff, rse or nrse

    guard:
      voltage_max: 10.0        # V
      position_min: -0.006     # m, of the load, which swings beyond the actuator's stroke
      position_max: 0.024      # m
      amplitude_max: 0.006     # m
      command_timeout: 0.04    # s
      sensor_timeout: 0.04     # s
      hold_time: 0.5           # s for which the mean voltage is held before parking
      voltage_rms_max: 7.0     # V, from the coil's data sheet
      heating_time: 5.0        # s, its thermal time constant
      saturation_time: 1.0     # s
      lift_rate: 4.0           # V/s
      park_rate: 1.0           # V/s

/**/pi_regulator:
  ros__parameters:
    reference: 0.0105          # m, the middle of the stroke
    gravity_voltage: 4.0339    # V; `powerctl identify` measures yours
