"""Synthesis, placing and routing: bitstreams for boards, and the size of a core."""
