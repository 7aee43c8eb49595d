<?xml version="1.0"?>
<!-- A base on two wheels, with a trolley and an arm. Each example moves one of the three. -->
<robot name="example">
  <link name="base_link"/>
  <link name="left_wheel_link"/>
  <link name="right_wheel_link"/>
  <link name="trolley_link"/>
  <link name="arm_link"/>

  <joint name="left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="left_wheel_link"/>
    <origin xyz="0 0.25 0"/>
    <axis xyz="0 1 0"/>
  </joint>
  <joint name="right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="right_wheel_link"/>
    <origin xyz="0 -0.25 0"/>
    <axis xyz="0 1 0"/>
  </joint>
  <joint name="trolley" type="prismatic">
    <parent link="base_link"/>
    <child link="trolley_link"/>
    <origin xyz="0 0 3"/>
    <axis xyz="1 0 0"/>
    <limit lower="-50" upper="50" velocity="1" effort="1000"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="base_link"/>
    <child link="arm_link"/>
    <origin xyz="0 0 0.5"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-1" upper="1" velocity="3" effort="200"/>
  </joint>

  <ros2_control name="drives" type="system">
    <!-- The mock reports each command back as the joint's state, and the simulated machine
         obeys that. Put your own hardware's plugin here. -->
    <hardware>
      <plugin>mock_components/GenericSystem</plugin>
      <param name="calculate_dynamics">true</param>
    </hardware>
    <joint name="left_wheel">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="right_wheel">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="trolley">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="shoulder">
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
  </ros2_control>
</robot>
