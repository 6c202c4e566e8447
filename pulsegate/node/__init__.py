"""The host's side of the wireless node: playing a record through it, and receiving."""
