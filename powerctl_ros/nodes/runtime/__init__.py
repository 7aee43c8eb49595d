"""What every node has: parameters, QoS, owned inputs and diagnostics."""
