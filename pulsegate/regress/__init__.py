"""Whole databases through RTL and golden model."""
