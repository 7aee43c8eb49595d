"""The ROS nodes: messages and parameters in, messages out. The only importer of rclpy."""
