"""Checks of the sequencer's programs: their coverage, the ranges of their values, and faults in their ROMs."""
