"""The PLL and DVI serialisers of Gowin's GW1N-9C."""

from dataclasses import dataclass

from amaranth import ClockDomain, ClockSignal, Const, Instance, Module, Signal, Value

from pulsegate_models.errors import InputError

from .clocks import PIXEL_HZ, SERIAL_RATIO, NewPin, nearest_ratio
from .video import CLOCK_SYMBOL, Picture, tmds_symbols


@dataclass(frozen=True)
class GowinPll:
    """The PLL makes a `serial` domain for DVI's bits, and a divider beside the serialisers makes the pixel clock."""

    osc_hz: int

    _VCO_DIVISOR = 4  # puts the VCO at 504 MHz, within its 400 to 1,200
    _INPUT_HZ = (3_000_000, 400_000_000)

    def __post_init__(self) -> None:
        if not self._INPUT_HZ[0] <= self.osc_hz <= self._INPUT_HZ[1]:
            raise InputError(f"the Gowin's PLL needs 3 to 400 MHz, not {self.osc_hz / 1e6:g} MHz")

    @property
    def _ratio(self) -> tuple[int, int]:
        lowest_detector_hz = max(self._INPUT_HZ[0], self.osc_hz // 64)  # The divider has six bits.
        return nearest_ratio(self.osc_hz, SERIAL_RATIO * PIXEL_HZ, lowest_detector_hz)

    @property
    def hz(self) -> int:
        multiplier, divisor = self._ratio
        return round(self.osc_hz * multiplier / (divisor * SERIAL_RATIO))

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        multiplier, divisor = self._ratio
        m.domains.serial = serial = ClockDomain(reset_less=True)
        locked = Signal()
        unused = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "FBDSEL": 6, "IDSEL": 6, "ODSEL": 6}
        unused |= {"PSDA": 4, "DUTYDA": 4, "FDLY": 4}
        m.submodules.pll = Instance(
            "rPLL",
            *(("i", port, Const(0, bits)) for port, bits in unused.items()),
            p_DEVICE="GW1N-9C",
            p_FCLKIN=f"{self.osc_hz / 1e6:g}",
            p_CLKFB_SEL="internal",
            p_IDIV_SEL=divisor - 1,
            p_FBDIV_SEL=multiplier - 1,
            p_ODIV_SEL=self._VCO_DIVISOR,
            i_CLKIN=new_pin("osc", 1),
            o_CLKOUT=serial.clk,
            o_LOCK=locked,
        )
        m.submodules.pixel_divider = Instance(
            "CLKDIV", p_DIV_MODE=str(SERIAL_RATIO), i_HCLKIN=serial.clk, i_RESETN=locked, o_CLKOUT=clk
        )
        return locked


class GowinTmds:
    """DVI from the chip's own pins, which needs the `serial` domain of `GowinPll`.

    The pins are `tmds_data` and `tmds_clock`, and their inverses with `_n`. The chip drives each as a pair of plain
    outputs, which the board's resistors and capacitors bring to DVI's levels.
    """

    def build(self, m: Module, picture: Picture, in_reset: Value, new_pin: NewPin) -> None:
        symbols = [*tmds_symbols(m, picture), Const(CLOCK_SYMBOL, 2 * SERIAL_RATIO)]
        plus, minus = ([*new_pin(f"tmds_data{n}", 3), new_pin(f"tmds_clock{n}", 1)] for n in ("", "_n"))
        for lane, symbol in enumerate(symbols):
            bit = Signal(name=f"lane_{lane}")
            m.submodules[f"serialiser_{lane}"] = Instance(
                "OSER10",
                *(("i", f"D{n}", symbol[n]) for n in range(len(symbol))),
                i_PCLK=ClockSignal(),
                i_FCLK=ClockSignal("serial"),
                i_RESET=in_reset,
                o_Q=bit,
            )
            m.submodules[f"pair_{lane}"] = Instance("ELVDS_OBUF", i_I=bit, o_O=plus[lane], o_OB=minus[lane])
