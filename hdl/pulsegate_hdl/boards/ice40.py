"""The iCE40's PLL, internal oscillator and output cells."""

from dataclasses import dataclass
from math import log2

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value

from pulsegate_models.errors import InputError

from .clocks import TARGET_HZ, Divider, NewPin, nearest_ratio

_PLL_LOWEST_HZ, _PLL_HIGHEST_HZ = 10_000_000, 133_000_000
"""At the iCE40 PLL's input, and at its phase detector."""
_FILTER_RANGES_MHZ = (0, 17, 26, 44, 66, 101)
"""The phase detector's frequency from which each setting of the loop filter, 1 to 6, applies."""
_REGISTERED, _DDR = 0b0101_01, 0b0100_01
INTERNAL_HZ, INTERNAL_TOLERANCE = 48_000_000, 0.1
"""Of the UP5K's fast oscillator, at commercial temperatures. The tolerance is twice that at industrial ones."""
_INTERNAL_HALVINGS = 3


@dataclass(frozen=True)
class Ice40Pll:
    """The iCE40's PLL, at the setting nearest to the target."""

    osc_hz: int
    on_pll_pad: bool
    """An oscillator on the PLL's own pad needs another primitive than one on any other pin."""

    _DIVQ = 5  # the only one that leaves the VCO, at 800 MHz, within its range

    def __post_init__(self) -> None:
        if not _PLL_LOWEST_HZ <= self.osc_hz <= _PLL_HIGHEST_HZ:
            raise InputError(f"the iCE40's PLL needs 10 to 133 MHz, not {self.osc_hz / 1e6:g} MHz")

    @property
    def _ratio(self) -> tuple[int, int]:
        return nearest_ratio(self.osc_hz, TARGET_HZ << self._DIVQ, _PLL_LOWEST_HZ)

    @property
    def hz(self) -> int:
        multiplier, divisor = self._ratio
        return round(self.osc_hz * multiplier / (divisor << self._DIVQ))

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        multiplier, divisor = self._ratio
        locked = Signal()
        m.submodules.pll = Instance(
            "SB_PLL40_PAD" if self.on_pll_pad else "SB_PLL40_CORE",
            ("i", "PACKAGEPIN" if self.on_pll_pad else "REFERENCECLK", new_pin("osc", 1)),
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=divisor - 1,
            p_DIVF=multiplier - 1,
            p_DIVQ=self._DIVQ,
            p_FILTER_RANGE=sum(self.osc_hz / divisor >= mhz * 1e6 for mhz in _FILTER_RANGES_MHZ),
            i_RESETB=Const(1),
            i_BYPASS=Const(0),
            o_PLLOUTGLOBAL=clk,
            o_LOCK=locked,
        )
        return locked


@dataclass(frozen=True)
class Ice40Oscillator:
    """The UP5K's own oscillator, divided by the power of two that comes nearest to the target."""

    osc_hz: int
    """What it gives at one of its settings, 48, 24, 12 or 6 MHz. A measured value corrects the rate and the baud."""
    target_hz: int = TARGET_HZ

    def __post_init__(self) -> None:
        if abs(self._undivided_hz / INTERNAL_HZ - 1) > 2 * INTERNAL_TOLERANCE:
            raise InputError(
                f"without a pin for osc the clock is the internal one, of 48, 24, 12 or 6 MHz, not {self.osc_hz:,} Hz "
                "(the one of 10 kHz is too slow for the estimator); give osc its pin, or name one of those"
            )

    @property
    def _undivided_hz(self) -> int:
        return self.osc_hz << min(max(round(log2(INTERNAL_HZ / self.osc_hz)), 0), _INTERNAL_HALVINGS)

    @property
    def hz(self) -> int:
        return Divider(self._undivided_hz, self.target_hz).hz

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        halvings = min(Divider(self._undivided_hz, self.target_hz).stages, _INTERNAL_HALVINGS)
        internal = Signal()
        m.submodules.oscillator = Instance(
            "SB_HFOSC",
            p_CLKHF_DIV=f"0b{halvings:02b}",
            i_CLKHFPU=Const(1),
            i_CLKHFEN=Const(1),
            o_CLKHF=internal,
        )
        Divider(self._undivided_hz >> halvings, self.hz).divide(m, internal, clk)
        return Const(1)


def ice40_output(pin: Value, *halves: Value) -> Instance:
    """An `OutputCell`. The chip's routing is slow and uneven, so video must leave from registers at the pins."""
    inputs = {f"i_D_OUT_{half}": value for half, value in enumerate(halves)}
    pin_type = Const(_DDR if len(halves) > 1 else _REGISTERED, 6)
    return Instance("SB_IO", p_PIN_TYPE=pin_type, i_OUTPUT_CLK=ClockSignal(), o_PACKAGE_PIN=pin, **inputs)
