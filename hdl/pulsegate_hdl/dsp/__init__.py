"""General signal-processing cores."""
