"""The voice-coil rig's case: its experiment, its fit with friction, and its trials."""
