"""Rebuilding signals from compressed-sensing measurements."""
