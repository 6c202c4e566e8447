"""Compressed files: writing them through the RTL, and decoding them."""
