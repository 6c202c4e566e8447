"""Runs a sequencer's programs outside its RTL, and makes random ones for its bench."""
