"""The LTC1282 at its pins, in slow-memory mode, for any simulator. Times are in nanoseconds.

Only the conversion and acquisition times are from the data sheet. The others are recalled from its family.
"""

import math
from collections.abc import Iterable

from pulsegate_models.devices.ltc1282 import ACQUISITION, BUSY_DELAY, CONVERSION, DATA_DELAY
from pulsegate_models.errors import CheckError
from pulsegate_models.signals import ADC_MAX


class Ltc1282Chip:
    """Converts the given codes in turn, and raises `CheckError` when it is driven wrongly."""

    def __init__(self, codes: Iterable[int]) -> None:
        self._codes = iter(codes)
        self._code, self._reading, self._released = 0, False, -math.inf
        self.starts: list[float] = []

    def drive(self, time: float, cs_n: int, rd_n: int) -> None:
        if cs_n and not rd_n:
            raise CheckError(f"LTC1282: RD is low without CS at {time:.0f} ns")
        if not rd_n and not self._reading:
            if time - self._released < ACQUISITION:
                raise CheckError(f"LTC1282: only {time - self._released:.0f} ns to acquire the input")
            self.starts.append(time)
            self._code = next(self._codes, self._code)
        elif rd_n and self._reading:
            if time - self.starts[-1] < CONVERSION + DATA_DELAY:
                raise CheckError(
                    f"LTC1282: the read ended after {time - self.starts[-1]:.0f} ns, before the result"
                )
            self._released = time
        self._reading = not rd_n

    def outputs(self, time: float) -> tuple[int, int]:
        """BUSY and the bus. Until the result is valid, every bit of the bus is wrong."""
        elapsed = time - self.starts[-1] if self._reading else -1
        valid = elapsed >= CONVERSION + DATA_DELAY
        return int(not BUSY_DELAY <= elapsed < CONVERSION), self._code if valid else self._code ^ ADC_MAX

    def next_change(self, time: float) -> float:
        """When the outputs next change of their own accord."""
        delays = (BUSY_DELAY, CONVERSION, CONVERSION + DATA_DELAY) if self._reading else ()
        return min((at for delay in delays if (at := self.starts[-1] + delay) > time), default=math.inf)
