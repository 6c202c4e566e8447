"""What the heart is doing: the class of each beat, the variability of the normal ones, and events."""
