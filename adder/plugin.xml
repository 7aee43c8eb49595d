<library path="powerctl_adder">
  <class name="powerctl_ros/Adder" type="powerctl_ros::Adder"
         base_class_type="controller_interface::ChainableControllerInterface">
    <description>Adds the damper's push to one command interface, behind another controller.</description>
  </class>
</library>
