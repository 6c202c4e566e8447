"""The wireless node: its state machine, packets and rate."""
