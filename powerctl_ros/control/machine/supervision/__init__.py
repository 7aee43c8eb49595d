"""Judges the damper from the raw reading and from what was sent. It imports no filter or law."""
