"""Metrics, fits, replay, identification, tuning and reports. None of it needs ROS."""
