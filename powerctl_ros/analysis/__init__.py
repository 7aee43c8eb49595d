"""Metrics, fits of ring-downs, replay and reports. None of it needs ROS."""
