"""The clock manager and the ADC of Xilinx's 7 series."""

from collections.abc import Mapping
from dataclasses import dataclass

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value

from pulsegate_models.devices.xadc import XadcParams
from pulsegate_models.errors import InputError

from .clocks import PIXEL_HZ, NewPin

MMCM_OUTPUT = "mmcm/CLKOUT0"
"""Where the design's clock starts, for the timing constraints."""


@dataclass(frozen=True)
class Mmcm:
    """At the whole-number setting nearest to the video mode's clock. The ranges are those of the slowest grade."""

    osc_hz: int

    _LOWEST_DETECTOR_HZ = 10_000_000
    _VCO_HZ = (600_000_000, 1_200_000_000)

    def __post_init__(self) -> None:
        if self.osc_hz < self._LOWEST_DETECTOR_HZ:
            raise InputError(f"the 7 series' MMCM needs at least 10 MHz, not {self.osc_hz / 1e6:g} MHz")

    @property
    def _setting(self) -> tuple[int, int, int]:
        """The input's divisor, the multiplier, and the output's divisor."""
        settings = [
            (divisor, multiplier, round(vco / PIXEL_HZ))
            for divisor in range(1, self.osc_hz // self._LOWEST_DETECTOR_HZ + 1)
            for multiplier in range(2, 65)
            if self._VCO_HZ[0] <= (vco := self.osc_hz * multiplier / divisor) <= self._VCO_HZ[1]
        ]
        return min(settings, key=lambda setting: abs(self._hz_at(*setting) - PIXEL_HZ))

    def _hz_at(self, divisor: int, multiplier: int, output_divisor: int) -> int:
        return round(self.osc_hz * multiplier / (divisor * output_divisor))

    @property
    def hz(self) -> int:
        return self._hz_at(*self._setting)

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        divisor, multiplier, output_divisor = self._setting
        feedback = Signal()
        unbuffered = Signal()
        locked = Signal()
        m.submodules.mmcm = Instance(
            "MMCME2_BASE",
            p_CLKIN1_PERIOD=round(1e9 / self.osc_hz, 3),
            p_DIVCLK_DIVIDE=divisor,
            p_CLKFBOUT_MULT_F=float(multiplier),
            p_CLKOUT0_DIVIDE_F=float(output_divisor),
            i_CLKIN1=new_pin("osc", 1),
            i_RST=Const(0),
            i_PWRDWN=Const(0),
            i_CLKFBIN=feedback,
            o_CLKFBOUT=feedback,
            o_CLKOUT0=unbuffered,
            o_LOCKED=locked,
        )
        m.submodules.clock_buffer = Instance("BUFG", i_I=unbuffered, o_O=clk)
        return locked


@dataclass(frozen=True)
class XadcPrimitive:
    """The XADC for a controller with these parameters. Its input is the pair of pins `vauxpN` and `vauxnN`."""

    params: XadcParams

    def build(self, m: Module, wires: Mapping[str, Signal], new_pin: NewPin) -> None:
        channel = self.params.channel
        plus, minus = (Signal(16, name=f"vaux{side}") for side in "pn")
        for side, inputs in (("p", plus), ("n", minus)):
            m.d.comb += inputs[channel].eq(new_pin(f"vaux{side}{channel}", 1))
        m.submodules.xadc = Instance(
            "XADC",
            *(("p", name, Const(value, 16)) for name, value in self.params.registers.items()),
            *(("i", port, Const(0)) for port in ("RESET", "CONVSTCLK", "DWE", "VP", "VN")),
            i_DI=Const(0, 16),
            i_VAUXP=plus,
            i_VAUXN=minus,
            i_DCLK=ClockSignal(),
            i_CONVST=wires["convst"],
            o_EOC=wires["eoc"],
            i_DEN=wires["den"],
            i_DADDR=wires["daddr"],
            o_DRDY=wires["drdy"],
            o_DO=wires["do"],
        )
