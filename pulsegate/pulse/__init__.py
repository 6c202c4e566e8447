"""Pulse rate and SpO2 from a few random samples of a PPG (Luan, section 4.2.3 and appendix B)."""
