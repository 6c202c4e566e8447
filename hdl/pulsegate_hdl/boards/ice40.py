"""The iCE40's PLL and output cells."""

from dataclasses import dataclass

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value

from pulsegate_models.errors import InputError

from .clocks import TARGET_HZ, nearest_ratio

_PLL_LOWEST_HZ, _PLL_HIGHEST_HZ = 10_000_000, 133_000_000
"""At the iCE40 PLL's input, and at its phase detector."""
_FILTER_RANGES_MHZ = (0, 17, 26, 44, 66, 101)
"""The phase detector's frequency from which each setting of the loop filter, 1 to 6, applies."""
_REGISTERED, _DDR = 0b0101_01, 0b0100_01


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

    def build(self, m: Module, osc: Signal, clk: Signal) -> Value:
        multiplier, divisor = self._ratio
        locked = Signal()
        m.submodules.pll = Instance(
            "SB_PLL40_PAD" if self.on_pll_pad else "SB_PLL40_CORE",
            ("i", "PACKAGEPIN" if self.on_pll_pad else "REFERENCECLK", osc),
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


def ice40_output(pin: Value, *halves: Value) -> Instance:
    """An `OutputCell`. The chip's routing is slow and uneven, so video must leave from registers at the pins."""
    inputs = {f"i_D_OUT_{half}": value for half, value in enumerate(halves)}
    pin_type = Const(_DDR if len(halves) > 1 else _REGISTERED, 6)
    return Instance("SB_IO", p_PIN_TYPE=pin_type, i_OUTPUT_CLK=ClockSignal(), o_PACKAGE_PIN=pin, **inputs)
