"""ADS1292R controller: what it gives, and the chip's facts that others need."""

from dataclasses import dataclass
from enum import IntEnum

from ..words import Field, Layout
from .clocked import ClockedParams

ADS_RATE = 250
ADS_BITS = 24
REFERENCE_MV = 2420
GAINS = (6, 1, 2, 3, 4, 8, 12)
"""By their code in the chip's registers."""
RESPIRATION_GAIN = 4

GAIN = Field(3, "the ECG's gain: codes 0 to 6 mean 6, 1, 2, 3, 4, 8, 12")
LEAD_OFF = Field(2, "bit 0: the positive electrode is off; bit 1: the negative one")
CONVERSION = Layout(
    ecg=Field(ADS_BITS, "the ECG (channel 2), at 250 Hz", signed=True),
    respiration=Field(ADS_BITS, "respiration (channel 1)", signed=True),
    lead_off=LEAD_OFF,
    gain=GAIN,
)


def codes_per_mv(gain: int) -> float:
    return gain * ((1 << (ADS_BITS - 1)) - 1) / REFERENCE_MV


class Opcode(IntEnum):
    RESET = 0x06
    START = 0x08
    STOP = 0x0A
    RDATAC = 0x10
    SDATAC = 0x11
    RREG = 0x20
    WREG = 0x40


class Register(IntEnum):
    ID = 0
    CONFIG1 = 1
    CONFIG2 = 2
    LOFF = 3
    CH1SET = 4
    CH2SET = 5
    RLD_SENS = 6
    LOFF_SENS = 7
    LOFF_STAT = 8
    RESP1 = 9
    RESP2 = 10
    GPIO = 11


CHIP_ID = 0x73
GAIN_SHIFT = 4
"""Of the gain's code in CH1SET and CH2SET."""
SETUP = {
    Register.CONFIG1: 0x01,  # continuous, 250 samples a second
    Register.CONFIG2: 0xE0,  # lead-off comparators and the 2.42 V reference on
    Register.LOFF: 0x10,  # DC, 6 nA, thresholds of 95 % and 5 %
    Register.CH1SET: GAINS.index(RESPIRATION_GAIN) << GAIN_SHIFT,
    Register.CH2SET: 0x00,  # electrodes; the controller adds the gain
    Register.RLD_SENS: 0x2C,  # right-leg drive on, sensed from channel 2
    Register.LOFF_SENS: 0x0C,  # both inputs of channel 2
    Register.LOFF_STAT: 0x00,  # the 512 kHz clock
    Register.RESP1: 0xEA,  # modulator and demodulator on, 112.5 degrees
    Register.RESP2: 0x03,  # 32 kHz, internal reference for the right leg
    Register.GPIO: 0x0C,  # inputs
}
"""What the controller writes, in the order of the addresses."""


@dataclass(frozen=True, kw_only=True)
class Ads1292rParams(ClockedParams):
    clock_hz: int = 12_000_000
    """The clock's frequency, from 1 MHz."""
    power_up_ms: int = 1000
    """The wait from power-up to the reset pulse. The chip's logic needs 32, and VCAP1 500."""
    reference_ms: int = 120
    """The wait for the reference to settle, from 100."""

    def check(self) -> None:
        super().check()
        self.require_range("power_up_ms", 32, 10_000)
        self.require_range("reference_ms", 100, 10_000)

    @property
    def tick_cycles(self) -> int:
        """Half a period of SCLK: from 1 us up to 2 us, so half the chip's limit or less."""
        return self.cycles(1000)

    def ticks(self, microseconds: int) -> int:
        """Rounded up."""
        return -(-self.cycles(1000 * microseconds) // self.tick_cycles)
