"""What the heart is doing, from the words of the `rhythm` core: events, variability, and their scores."""
