"""The general case: any machine with one input, beside its own controller."""
