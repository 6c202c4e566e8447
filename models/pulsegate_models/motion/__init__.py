"""Muscle tension: the contraction detector, and a synthetic sensor for it."""
