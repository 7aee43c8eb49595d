"""What every node has: parameters, QoS, owned inputs, diagnostics and chores."""
