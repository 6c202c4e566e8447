"""The XADC of Xilinx's 7 series at its ports, from its user guide, UG480, and without the controller's settings.

It has one channel in event-driven mode, and reads through the dynamic reconfiguration port. Time counts DCLK's cycles.
The guide gives the handshakes and the 20 cycles after configuration. The ranges of the clocks, and the lengths of a
conversion and an acquisition, are recalled. The guide does not bound the time of a read.
"""

import math
from collections.abc import Callable, Iterable, Mapping

from pulsegate_models.errors import CheckError

_DCLK_HZ, _ADCCLK_HZ = (8e6, 250e6), (1e6, 26e6)
_RESYNCHRONISING, _CONVERSION_ADCCLKS, _ACQUISITION_ADCCLKS, _RESULT_TO_EOC = 20, 22, 4, 16
_NOT_READY = 0x5555
"""On DO while DRDY is low, and in every register but the channel's."""


class XadcChip:
    """For any simulator. It raises `CheckError` when it is set up or driven wrongly.

    `signal` is on the auxiliary input `channel`: volts against seconds, or the codes that the conversions give in
    turn, of which the last holds. `registers` are the primitive's `INIT_` parameters.
    """

    def __init__(
        self,
        signal: Callable[[float], float] | Iterable[int],
        channel: int,
        registers: Mapping[str, int],
        dclk_hz: float,
        read_cycles: int = 4,
    ) -> None:
        self._signal = signal if callable(signal) else iter(signal)
        self._dclk_hz, self._read_cycles = dclk_hz, read_cycles
        self._divisor = max(registers["INIT_42"] >> 8, 2)
        self._address = 16 + channel
        self._check_settings(registers)
        self.starts: list[int] = []
        """When the input was sampled."""
        self._convst = self._code = 0
        self._converted = self._result = self._read = _NOT_READY
        self._busy_until = self._eoc_at = self._drdy_at = self._den_at = -math.inf

    def _check_settings(self, registers: Mapping[str, int]) -> None:
        sampling, sequencing, clocking = (registers[f"INIT_4{n}"] for n in range(3))
        for right, wrong in (
            (_DCLK_HZ[0] <= self._dclk_hz <= _DCLK_HZ[1], "DCLK is out of range"),
            (_ADCCLK_HZ[0] <= self._dclk_hz / self._divisor <= _ADCCLK_HZ[1], "ADCCLK is out of range"),
            (sampling & 0x1F == self._address, "another channel is selected"),
            (sampling & 0x3E00 == 0x0200, "it is not event-driven, unipolar and without averaging"),
            (sequencing >> 12 == 3, "the sequencer is on"),
            (not clocking & 0x30, "it is powered down"),
        ):
            if not right:
                raise CheckError(f"XADC: {wrong}")

    def drive(self, cycle: int, convst: int, den: int, daddr: int) -> None:
        """The levels in this cycle. Call it whenever one changes, and at `next_change`."""
        if cycle >= self._eoc_at:
            self._result = self._converted
        if (convst or den) and cycle < _RESYNCHRONISING:
            raise self._error(cycle, "it is used before it has found DCLK")
        if convst and not self._convst:
            self._convert(cycle)
        if den and cycle != self._den_at:
            if cycle <= self._drdy_at:
                raise self._error(cycle, "DEN lasts more than a cycle, or comes before DRDY has fallen")
            self._den_at, self._drdy_at = cycle, cycle + self._read_cycles
            self._read = self._result if daddr == self._address else _NOT_READY
        self._convst = convst

    def _convert(self, cycle: int) -> None:
        if cycle < self._busy_until + _ACQUISITION_ADCCLKS * self._divisor:
            raise self._error(cycle, "CONVST rises before the input has been acquired")
        self.starts.append(cycle)
        if callable(self._signal):
            self._code = min(max(round(self._signal(cycle / self._dclk_hz) * 4096), 0), 4095)
        else:
            self._code = int(next(self._signal, self._code))
        self._converted = self._code << 4 | 0xA  # The four bits below the twelve are noise.
        self._busy_until = cycle + 1 + _CONVERSION_ADCCLKS * self._divisor
        self._eoc_at = self._busy_until + _RESULT_TO_EOC

    def outputs(self, cycle: int) -> tuple[int, int, int]:
        """EOC, DRDY and DO in this cycle."""
        ready = cycle == self._drdy_at
        return int(cycle == self._eoc_at), int(ready), self._read if ready else _NOT_READY

    def next_change(self, cycle: int) -> float:
        """The next cycle in which an output changes, or in which DEN must have fallen."""
        times = (self._eoc_at, self._eoc_at + 1, self._drdy_at, self._drdy_at + 1, self._den_at + 1)
        return min((time for time in times if time > cycle), default=math.inf)

    @staticmethod
    def _error(cycle: int, cause: str) -> CheckError:
        return CheckError(f"XADC in cycle {cycle}: {cause}")
