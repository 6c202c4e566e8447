"""The ECP5's PLL and DVI serialisers."""

from dataclasses import dataclass

from amaranth import ClockDomain, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib.cdc import FFSynchronizer

from pulsegate_models.errors import InputError
from pulsegate_models.video.tmds import SYMBOL_BITS

from .clocks import SERIAL_RATIO, TARGET_HZ, NewPin, nearest_ratio
from .video import CLOCK_SYMBOL, Picture, tmds_symbols


@dataclass(frozen=True)
class Ecp5Pll:
    """The ECP5's PLL, at the setting nearest to the target. It also clocks a `serial` domain for DVI's bits."""

    osc_hz: int

    _VCO_DIVISOR = 5  # puts the VCO at 625 MHz, in the middle of its range
    _INPUT_HZ = (8_000_000, 400_000_000)
    _LOWEST_DETECTOR_HZ = 3_125_000

    def __post_init__(self) -> None:
        if not self._INPUT_HZ[0] <= self.osc_hz <= self._INPUT_HZ[1]:
            raise InputError(f"the ECP5's PLL needs 8 to 400 MHz, not {self.osc_hz / 1e6:g} MHz")

    @property
    def _ratio(self) -> tuple[int, int]:
        return nearest_ratio(self.osc_hz, SERIAL_RATIO * TARGET_HZ, self._LOWEST_DETECTOR_HZ)

    @property
    def hz(self) -> int:
        multiplier, divisor = self._ratio
        return round(self.osc_hz * multiplier / (divisor * SERIAL_RATIO))

    def build(self, m: Module, new_pin: NewPin, clk: Signal) -> Value:
        multiplier, divisor = self._ratio
        m.domains.serial = serial = ClockDomain(reset_less=True)
        locked = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            # The loop filter, as Project Trellis's ecppll sets it.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKI_DIV=divisor,
            p_CLKFB_DIV=multiplier,
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOP_DIV=self._VCO_DIVISOR,
            p_CLKOP_CPHASE=self._VCO_DIVISOR - 1,
            p_CLKOS_ENABLE="ENABLED",
            p_CLKOS_DIV=self._VCO_DIVISOR * SERIAL_RATIO,
            p_CLKOS_CPHASE=self._VCO_DIVISOR - 1,
            i_RST=Const(0),
            i_STDBY=Const(0),
            i_CLKI=new_pin("osc", 1),
            i_CLKFB=serial.clk,
            o_CLKOP=serial.clk,
            o_CLKOS=clk,
            o_LOCK=locked,
        )
        return locked


class Ecp5Tmds:
    """DVI from an ECP5's own pins, `tmds_data` and `tmds_clock`. It needs the `serial` domain of `Ecp5Pll`.

    colour --> encoder --> symbol ==> shift register --2 bits--> ODDRX1F --> pin
               pixel clock          | serial clock, five times as fast
    """

    def build(self, m: Module, picture: Picture, in_reset: Value, new_pin: NewPin) -> None:
        symbols = tmds_symbols(m, picture)
        load = _mid_pixel(m, in_reset)
        pins = [*new_pin("tmds_data", len(symbols)), new_pin("tmds_clock", 1)]
        for lane, (symbol, pin) in enumerate(zip([*symbols, CLOCK_SYMBOL], pins, strict=True)):
            bits = Signal(SYMBOL_BITS, name=f"lane_{lane}")
            m.d.serial += bits.eq(Mux(load, symbol, bits >> 2))
            m.submodules[f"output_{lane}"] = Instance(
                "ODDRX1F", i_SCLK=ClockSignal("serial"), i_RST=Const(0), i_D0=bits[0], i_D1=bits[1], o_Q=pin
            )


def _mid_pixel(m: Module, in_reset: Value) -> Value:
    """A strobe in the `serial` domain whose edge comes two to three of its five cycles after the pixel clock's.

    A symbol has then been steady for 16 ns and stays so for 16 more, whatever the phase between the clocks.
    The phase is found in reset and then kept, since a synchroniser's delay can vary by a cycle.
    """
    toggle = Signal()
    pixel_reset = Signal()
    m.d.sync += [toggle.eq(~toggle), pixel_reset.eq(in_reset)]

    seen = Signal()
    seen_before = Signal()
    aligning = Signal()
    m.submodules.toggle_synchroniser = FFSynchronizer(toggle, seen, o_domain="serial")
    m.submodules.align_synchroniser = FFSynchronizer(pixel_reset, aligning, o_domain="serial")
    ring = Signal(SERIAL_RATIO)
    m.d.serial += [
        seen_before.eq(seen),
        ring.eq(Mux(aligning & (seen != seen_before), 1, ring.rotate_left(1))),
    ]
    return ring[-1]
