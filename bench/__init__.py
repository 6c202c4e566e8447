"""Measures the figures that the docs state, and checks them against their targets."""
