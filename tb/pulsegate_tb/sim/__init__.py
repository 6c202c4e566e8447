"""Building and running simulators."""
