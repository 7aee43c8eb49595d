"""The two halves of the damper, either side of the slow link."""
