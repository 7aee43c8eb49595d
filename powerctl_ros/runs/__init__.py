"""The history and the figures of one run, whether it was simulated, live or replayed."""
