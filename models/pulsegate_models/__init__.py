"""What the hardware computes: parameters, integer golden models and float references."""
