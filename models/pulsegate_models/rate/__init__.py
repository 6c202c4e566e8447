"""The heart-rate estimator and its parts."""
