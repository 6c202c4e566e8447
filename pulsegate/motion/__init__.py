"""Gestures from acceleration and muscle tension (Luan, section 4.2.2)."""
