"""The monitor from the host: its serial link and its screen."""
