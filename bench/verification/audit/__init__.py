"""Measures of the benches themselves: seeded faults, and coverage."""
