"""The rig and every simulated machine, and the trial that runs any of them."""
