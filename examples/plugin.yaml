# The damper beside the controller of own_robot.py.

/**/estimator:
  ros__parameters:
    sensor: joint_states.position.hoist

/**/power_controller:
  ros__parameters:
    coil: true         # this robot is the paper's rig, so the coil's model and defaults hold
    delay: 0.015       # s; the robot adds a value one cycle after it arrives, and holds it for one
    max_voltage: 2.0   # V, the most that the robot's controller has room for
