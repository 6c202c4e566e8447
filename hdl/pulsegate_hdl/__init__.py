"""Amaranth cores and board tops."""
