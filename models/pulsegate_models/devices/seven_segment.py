"""Seven-segment digits: three of rate on the right, and on a display of six, three of quality on the left."""

from dataclasses import dataclass

from ..signals import BPM_FRACTION, State
from .clocked import ClockedParams

DIGITS, SEGMENTS = 6, 7
MAX_NUMBER = 999


@dataclass(frozen=True, kw_only=True)
class SevenSegmentParams(ClockedParams):
    multiplexed: bool = False
    """Scan the digits over seven shared segment lines."""
    refresh_hz: int = 200
    """Least number of times a second that each multiplexed digit is lit."""
    digit_count: int = DIGITS
    """6, or 4 for the rate alone."""

    def check(self) -> None:
        super().check()
        self.require_choice("multiplexed", (False, True))
        self.require_range("refresh_hz", 50, 5000)
        self.require_choice("digit_count", (4, DIGITS))

    @property
    def dwell_bits(self) -> int:
        """A multiplexed digit has 2 ** dwell_bits cycles."""
        return (self.clock_hz // (self.digit_count * self.refresh_hz)).bit_length() - 1


def display_text(bpm: int, quality: int, state: int, digit_count: int = DIGITS) -> str:
    """The digits for a reading, from the left."""
    rate = (bpm + (1 << (BPM_FRACTION - 1))) >> BPM_FRACTION
    left = f"{min(quality, MAX_NUMBER):03d}" if digit_count == DIGITS else " "
    return left + (f"{rate:02d}".rjust(3) if state == State.GOOD else "---")
