"""Heart rate of a recording: running the estimator, and scoring it."""
