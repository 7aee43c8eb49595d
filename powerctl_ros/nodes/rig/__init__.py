"""The voice-coil rig: its PI, its real and simulated plant, and runs on them."""
