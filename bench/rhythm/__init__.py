"""How right the labels, the variability and the events are."""
