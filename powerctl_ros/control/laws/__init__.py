"""Power-based laws: each turns what the estimator reports into the next push."""
