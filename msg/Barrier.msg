# Only in lockstep: a node has finished with a sample, so the next node need not wait longer.

uint32 sample  # sequence of the measurement
uint32 sent    # sequence of the node's latest message on its slow link
