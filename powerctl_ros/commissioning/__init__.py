"""One path for every machine: record, identify, model file, tune.

`machine` is the general case. `coil` is the voice-coil rig, with its friction and its own PI.
"""
