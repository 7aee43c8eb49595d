"""The simulated rig and its scenarios. The controller never imports this."""
