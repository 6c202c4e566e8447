"""ADS1292R controller: what it gives, and the chip's facts that others need."""

from ..words import Field, Layout

ADS_RATE = 250
ADS_BITS = 24
REFERENCE_MV = 2420
GAINS = (6, 1, 2, 3, 4, 8, 12)
"""By their code in the chip's registers."""
RESPIRATION_GAIN = 4

GAIN = Field(3, "of the ECG channel: 0 to 6 for 6, 1, 2, 3, 4, 8, 12")
LEAD_OFF = Field(2, "bit 0: the positive electrode is off; bit 1: the negative one")
CONVERSION = Layout(
    ecg=Field(ADS_BITS, "channel 2, at 250 Hz", signed=True),
    respiration=Field(ADS_BITS, "channel 1", signed=True),
    lead_off=LEAD_OFF,
    gain=GAIN,
)


def codes_per_mv(gain: int) -> float:
    return gain * ((1 << (ADS_BITS - 1)) - 1) / REFERENCE_MV
