"""Board tops: the only RTL that knows a vendor."""
