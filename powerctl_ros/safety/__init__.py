"""Who may command the coil, and what happens on a fault. It knows no control law."""
