"""Ways to make the design's clock from a board's oscillator."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log2
from typing import Protocol

from amaranth import ClockDomain, Const, Module, Signal, Value

TARGET_HZ = 25_000_000
"""What the panel and a monitor need, roughly. The whole design runs on their clock."""
PIXEL_HZ = 25_175_000
"""The video mode's own clock, for a PLL whose steps are fine enough."""
SERIAL_RATIO = 5
"""Cycles of the `serial` domain for each pixel. Each sends two bits of a TMDS symbol."""
NewPin = Callable[[str, int], Signal]
"""Adds a port of this name and width to the top."""


class ClockSource(Protocol):
    """Makes a clock of `hz` from an oscillator, whose pin is `osc` if it is outside the chip."""

    @property
    def hz(self) -> int: ...

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        """Drive `clk`. The result is high once it is steady."""


@dataclass(frozen=True)
class Divider:
    """Divides by the power of two that comes nearest to the target, with no vendor's primitive."""

    osc_hz: int
    target_hz: int = TARGET_HZ

    @property
    def stages(self) -> int:
        return max(0, round(log2(self.osc_hz / self.target_hz)))

    @property
    def hz(self) -> int:
        return round(self.osc_hz / 2**self.stages)

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        self.divide(m, new_pin("osc", 1), clk)
        return Const(1)

    def divide(self, m: Module, osc: Signal, clk: Signal) -> None:
        if not self.stages:
            m.d.comb += clk.eq(osc)
            return
        m.domains.fast = fast = ClockDomain(reset_less=True)
        m.d.comb += fast.clk.eq(osc)
        # The clock has a register of its own, so that it feeds no logic that the oscillator clocks.
        phase = Signal(self.stages)
        m.d.fast += [phase.eq(phase + 1), clk.eq(phase[-1])]


def nearest_ratio(osc_hz: int, wanted_hz: int, lowest_detector_hz: int) -> tuple[int, int]:
    """A PLL's multiplier and divisor, of those that leave its phase detector fast enough."""
    ratios = [(round(wanted_hz * d / osc_hz), d) for d in range(1, osc_hz // lowest_detector_hz + 1)]
    return min(ratios, key=lambda ratio: abs(osc_hz * ratio[0] / ratio[1] - wanted_hz))
