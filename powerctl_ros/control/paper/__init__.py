"""The estimators of a biased harmonic and the law of the paper, which serve both jobs."""
