"""The bench of the rhythm core."""
