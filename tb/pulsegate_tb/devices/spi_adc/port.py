"""The serial port that the models of the SPI ADCs share. Times are in nanoseconds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

from pulsegate_models.errors import CheckError

Input = Callable[[float], float] | Iterable[int]
"""Volts against the time in seconds, or the codes that the conversions give in turn, of which the last holds."""
FLOATING = 1
"""DOUT is pulled up."""
_ROUNDING = 0.01


class Timing(NamedTuple):
    sclk_hz: tuple[float, float]
    """The slowest and the fastest."""
    pulse: float
    """Least time for which SCLK is high, or low."""
    cs_setup: float
    """From the fall of CS to the first edge of SCLK."""
    cs_high: float
    din_setup_and_hold: float
    output_delay: float
    """From the fall of SCLK or CS until DOUT is right."""
    duty: tuple[float, float] = (0, 1)


class SpiAdcChip(ABC):
    """An ADC with `signal` on one channel, for any simulator. It raises `CheckError` when it is driven wrongly.

    Another channel, or a conversion that the data sheet says to discard, gives a fixed wrong code.
    """

    TIMING: ClassVar[Timing]
    CLOCKS: ClassVar[int]
    """Rising edges of SCLK that a frame needs."""
    IDLE_LEVELS: ClassVar[tuple[int, ...]] = (0, 1)
    """Of SCLK, as CS falls."""
    BITS: ClassVar[int] = 12
    FULL_SCALE_VOLTS: ClassVar[float] = 3.3
    UNUSABLE: ClassVar[int] = 0
    """Conversions after power-up that cannot be relied on."""

    def __init__(self, signal: Input, channel: int = 0, full_scale_volts: float | None = None) -> None:
        self._signal = signal if callable(signal) else iter(signal)
        self._wired, self._full_scale = channel, full_scale_volts or self.FULL_SCALE_VOLTS
        self.starts: list[float] = []
        """When the input was sampled."""
        self.has_defaults = False
        """Its registers are as at power-up. If not, they are as the design that ran before this one left them."""
        self._code = self._address = 0
        self._result = self.wrong_code = (1 << self.BITS) // 3
        self._cs_n, self._sclk, self._din, self._dout = 1, -1, 0, FLOATING
        self._cs_at = self._rose_at = self._fell_at = self._din_at = self._settles_at = -math.inf
        self._received: list[int] = []
        """DIN at each rising edge of this frame."""

    def drive(self, time: float, cs_n: int, sclk: int, din: int = 0) -> None:
        """Call it whenever one of these pins changes."""
        if din != self._din:
            if not self._cs_n:
                self._require(time, "DIN hold", self._rose_at, self.TIMING.din_setup_and_hold)
            self._din, self._din_at = din, time
        if self._sclk < 0:
            self._sclk = sclk
        if self._cs_n and not cs_n:
            self._select(time)
        if sclk != self._sclk:
            self._sclk = sclk
            if not self._cs_n:
                self._clock(time)
            self._rose_at, self._fell_at = (time, self._fell_at) if sclk else (self._rose_at, time)
        if cs_n and not self._cs_n:
            if len(self._received) < self.CLOCKS:
                raise self._error(
                    time, f"the frame ended after {len(self._received)} of {self.CLOCKS} clocks"
                )
            self._ends(time)
            self._cs_n, self._cs_at, self._dout, self._settles_at = 1, time, FLOATING, time

    def output(self, time: float) -> int:
        """DOUT. Until it has settled, it is wrong."""
        return self._dout if time + _ROUNDING >= self._settles_at else 1 - self._dout

    def next_change(self, time: float) -> float:
        """When DOUT next changes of its own accord."""
        return math.inf if time + _ROUNDING >= self._settles_at else self._settles_at

    def _select(self, time: float) -> None:
        self._require(time, "CS high time", self._cs_at, self.TIMING.cs_high)
        if self._sclk not in self.IDLE_LEVELS:
            raise self._error(time, "SCLK idles at the wrong level")
        self._cs_n, self._cs_at, self._received = 0, time, []
        self._begins(time)
        self._present(time, after_fall=False)

    def _clock(self, time: float) -> None:
        timing = self.TIMING
        alike, opposite = (self._rose_at, self._fell_at) if self._sclk else (self._fell_at, self._rose_at)
        self._require(time, "CS setup", self._cs_at, timing.cs_setup)
        self._require(time, "SCLK pulse", opposite, timing.pulse)
        if alike > self._cs_at:
            period, (slowest, fastest) = time - alike, timing.sclk_hz
            if not 1e9 / (period + _ROUNDING) <= fastest or not slowest <= 1e9 / (period - _ROUNDING):
                raise self._error(time, f"SCLK runs at {1e9 / period:,.0f} Hz")
            if not timing.duty[0] <= (time - opposite) / period <= timing.duty[1]:
                raise self._error(time, "the duty cycle of SCLK is out of range")
        if self._sclk:
            self._require(time, "DIN setup", self._din_at, timing.din_setup_and_hold)
            self._received.append(self._din)
        else:
            self._falls(time)
            self._present(time, after_fall=True)

    def _present(self, time: float, *, after_fall: bool) -> None:
        self._dout = self._bit(len(self._received) + 1 if after_fall else 0)
        self._settles_at = time + self.TIMING.output_delay

    def _convert(self, time: float) -> None:
        """Sample the addressed channel into `_result`."""
        self.starts.append(time)
        if self._address != self._wired or len(self.starts) <= self.UNUSABLE:
            self._result = self.wrong_code
            return
        if callable(self._signal):
            steps = round(self._signal(time / 1e9) / self._full_scale * (1 << self.BITS))
            self._code = min(max(steps, 0), (1 << self.BITS) - 1)
        else:
            self._code = int(next(self._signal, self._code))
        self._result = self._code

    def _field(self, *clocks: int) -> int:
        """The number that DIN carried on these clocks, which count from 1."""
        return sum(self._received[clock - 1] << place for place, clock in enumerate(reversed(clocks)))

    def _require(self, time: float, name: str, since: float, least: float) -> None:
        if time - since + _ROUNDING < least:
            raise self._error(time, f"{name} is {time - since:g} ns, less than {least:g}")

    def _error(self, time: float, cause: str) -> CheckError:
        return CheckError(f"{type(self).__name__.removesuffix('Chip').upper()} at {time:.0f} ns: {cause}")

    def _begins(self, time: float) -> None:  # noqa: B027
        """CS has fallen."""

    def _falls(self, time: float) -> None:  # noqa: B027
        """SCLK has fallen."""

    def _ends(self, time: float) -> None:  # noqa: B027
        """CS has risen."""

    @abstractmethod
    def _bit(self, clock: int) -> int:
        """DOUT from the fall of SCLK before this rising edge. For 0, from the fall of CS."""
