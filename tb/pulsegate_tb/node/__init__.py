"""Benches of the wireless node, and the simulated board."""
