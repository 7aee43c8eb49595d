"""The Kalman filters of the predictive law, which are told the input."""
