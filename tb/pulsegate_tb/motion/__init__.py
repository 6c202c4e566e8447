"""Bench cases for the muscle contraction detector."""
