"""The muscle contraction detector."""
