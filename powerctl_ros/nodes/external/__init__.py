"""Beside the controller of another machine: the relay, the holder and the example machines."""
