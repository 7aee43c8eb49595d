/**/controller_manager:
  ros__parameters:
    update_rate: 100

/**/joint_state_broadcaster:
  ros__parameters:
    type: joint_state_broadcaster/JointStateBroadcaster

/**/velocity_controller:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController
    joints: [trolley]
    interface_name: velocity

/**/diff_drive_controller:
  ros__parameters:
    type: diff_drive_controller/DiffDriveController
    left_wheel_names: [left_wheel]
    right_wheel_names: [right_wheel]
    wheel_separation: 0.5
    wheel_radius: 0.1
    cmd_vel_timeout: 0.5  # relay.timeout must be no longer

/**/trajectory_controller:
  ros__parameters:
    type: joint_trajectory_controller/JointTrajectoryController
    joints: [shoulder]
    command_joints: [adder/shoulder]  # the damped joint goes through the adder
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    # Otherwise each goal starts from the measured position, which holds the push of that moment.
    interpolate_from_desired_state: true
    constraints:
      goal_time: 1.0
      shoulder: {trajectory: 0.05, goal: 0.002}  # the first must leave room for max_push

/**/adder:
  ros__parameters:
    type: powerctl_ros/Adder
    joint: shoulder
    interface: position
    max_push: 0.01  # as tune's --limit
    slew: 3.0  # as tune's --slew
