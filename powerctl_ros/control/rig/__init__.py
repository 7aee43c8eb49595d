"""The voice coil: its PI, and the planner of its levels."""
