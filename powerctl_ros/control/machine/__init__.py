"""A machine under someone else's controller: its ramps, its supervisor and the mixer."""
