"""What stands between a vendor-neutral design and a board's pins: clock, reset and polarity."""

from collections.abc import Collection, Sequence
from typing import Any

from amaranth import ClockDomain, Const, Elaboratable, Instance, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib.cdc import FFSynchronizer

from ..verilog import Port
from .clocks import ClockSource
from .video import Picture, VideoOutput
from .xilinx import XadcPrimitive

_RESET_CYCLES = 256  # 10 us; the iCE40's RAMs do not answer just after configuration
_WITHOUT_A_PIN = {"show_raw": 0, "freeze": 0, "adc_lead_off": 0}
_WITHOUT_A_PIN |= dict.fromkeys(("uart_rx", "usb_n", "charged_n", "battery_low_n", "battery_hot_n"), 1)
"""The optional inputs, and their idle levels."""
_OPTIONAL_OUTPUTS = ("led_", "rhythm_event", "uart_tx", "buzzer", "radio_on", "charge_on")


class BoardTop(Elaboratable):
    """Wraps the Verilog module `design`. The names that the board `offers` choose the optional ports.

    They are a button, `reset` or `reset_n`; the design's optional outputs, with `_n` if they are active low; its
    optional inputs, which are idle without a pin; `tied_high`; and inputs named `unread_*`, which only give a pin its
    pull. `clock` makes the oscillator's pin, `video` those for the design's picture, and `xadc` those of an ADC in the
    chip. Every other port of the design is always there; a panel gets `lcd_dclk` too.
    The design leaves reset 258 cycles after the clock is steady and the button is released.
    """

    def __init__(
        self,
        design: str,
        ports: Sequence[Port],
        clock: ClockSource,
        offers: Collection[str],
        video: VideoOutput | None = None,
        xadc: XadcPrimitive | None = None,
    ) -> None:
        self._module = m = Module()
        self.pins: list[Signal] = []
        m.domains.sync = sync = ClockDomain(reset_less=True)
        clk = sync.clk
        steady = clock.build(m, self._pin, clk)

        pressed: Value = Const(0)
        if "reset" in offers:
            pressed = self._pin("reset")
        elif "reset_n" in offers:
            pressed = ~self._pin("reset_n")
        in_reset = _reset(m, steady & ~pressed)
        joins = {"i_clk": clk, "i_rst": in_reset}
        picture, to_xadc = {}, {}

        for port in ports:
            if port.name.startswith(_OPTIONAL_OUTPUTS) and port.name not in offers:
                wire = Signal(port.bits, name=port.name)
                if f"{port.name}_n" in offers:
                    m.d.comb += self._pin(f"{port.name}_n", port.bits).eq(~wire)
            elif video and port.name.startswith("video_"):
                wire = picture[port.name.removeprefix("video_")] = Signal(port.bits, name=port.name)
            elif port.name in _WITHOUT_A_PIN and port.name not in offers:
                wire = Const(_WITHOUT_A_PIN[port.name], port.bits)
            elif xadc and port.name.startswith("adc_") and port.name != "adc_lead_off":
                wire = to_xadc[port.name.removeprefix("adc_")] = Signal(port.bits, name=port.name)
            else:
                wire = self._pin(port.name, port.bits)
            joins[f"{'i' if port.is_input else 'o'}_{port.name}"] = wire
        m.submodules.core = Instance(design, **joins)

        if "o_lcd_data" in joins:
            # The panel samples on its rising edge, which then lies midway between two changes of the data.
            m.d.comb += self._pin("lcd_dclk").eq(~clk)
        if video:
            video.build(m, Picture(**picture), in_reset, self._pin)
        if xadc:
            xadc.build(m, to_xadc, self._pin)
        if "tied_high" in offers:
            m.d.comb += self._pin("tied_high").eq(1)
        for name in sorted(offers):
            if name.startswith("unread_"):
                self._pin(name)

    def _pin(self, name: str, bits: int = 1) -> Signal:
        self.pins.append(Signal(bits, name=name))
        return self.pins[-1]

    def elaborate(self, platform: Any) -> Module:
        return self._module

    def rtlil(self, name: str) -> str:
        return rtlil.convert(self, name=name, ports=self.pins, emit_src=False)


def _reset(m: Module, may_run: Value) -> Value:
    """High from power-on, and while `may_run` is low, until a while after. Every register starts at 0."""
    allowed = Signal()
    waited = Signal(range(_RESET_CYCLES + 1))
    m.submodules.reset_synchroniser = FFSynchronizer(may_run, allowed)
    with m.If(~allowed):
        m.d.sync += waited.eq(0)
    with m.Elif(~waited[-1]):
        m.d.sync += waited.eq(waited + 1)
    return ~waited[-1]
