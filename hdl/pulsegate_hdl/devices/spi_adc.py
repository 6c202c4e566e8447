"""SPI ADC controller. A frame is a row of steps, each half a period of SCLK, made from the chip's profile.

step     0 | 1 | 2 | 3 | 4 | 5 | ... | 2n | 2n+1 | 2n+2 | 0
cs_n     --+____________________ ... ___________________+--
sclk     idle  |___+---+___+---+ ... |____+------| idle
din            | first | second| ... |   last    |
dout is read       ^       ^              ^
"""

from collections.abc import Iterable
from typing import Any, ClassVar

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.spi_adc import DATA, SpiAdcParams

from ..parts import every
from .sampler import LEAD_OFF_PINS, LEAD_OFF_PORTS, Sampler, counter, sampler_ports

SPI_ADC_PORTS = {
    "adc_cs_n": "chip select; the LTC2308's CONVST",
    "adc_sclk": "SPI clock, about 1 MHz",
    "adc_din": "data to the chip",
    "adc_dout": "data from the chip; taken as SCLK rises, and synchronised inside",
} | LEAD_OFF_PORTS
_SYNCHRONISER_CYCLES = 2


def spi_adc_pins(params: SpiAdcParams) -> wiring.Signature:
    """The AD7476A has no `din`."""
    clocking = {"cs_n": Out(1, init=1), "sclk": Out(1, init=params.profile.idles_high)}
    command = {"din": Out(1)} if params.has_din else {}
    return wiring.Signature(clocking | command | {"dout": In(1)} | LEAD_OFF_PINS)


class SpiAdc(Sampler[SpiAdcParams]):
    """Reads one channel in a frame every `period_cycles`. A word is offered two cycles after CS rises."""

    PORTS: ClassVar[dict[str, str]] = SPI_ADC_PORTS | sampler_ports(
        SpiAdcParams(), "the reply was one that the chip cannot give"
    )

    def __init__(self, params: SpiAdcParams) -> None:
        super().__init__(params, spi_adc_pins(params))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clock, rises, ends = self._send(m)
        sample, answered = self._receive(m, clock, rises)
        # One cycle more than the last bit needs, in which the sample is compared with the rails.
        self.deliver(m, _delayed(m, ends, _SYNCHRONISER_CYCLES + 1, "complete"), sample, answered)
        return m

    def _send(self, m: Module) -> tuple[Value, Value, Value]:
        """Drives the pins. Gives the clock's number from 1, and strobes before SCLK rises and at the frame's end."""
        p, pins = self.params, self.adc
        idle = p.profile.idles_high
        sclk_levels = [idle, idle, *[False, True] * len(p.profile.reply), idle]
        step = Signal(range(len(sclk_levels)))
        waited = counter(p.half_sclk_cycles - 1, "waited")
        selected, last_step = step.any(), step == len(sclk_levels) - 1
        due = every(m, p.period_cycles, 1, "period")
        advances = Mux(selected, waited == p.half_sclk_cycles - 1, due)
        m.d.sync += waited.eq(Mux(selected & ~advances, waited + 1, 0))
        with m.If(advances):
            m.d.sync += step.eq(Mux(last_step, 0, step + 1))

        clock, sclk = step[1:], _look_up(sclk_levels, step)
        m.d.sync += [pins.cs_n.eq(~selected), pins.sclk.eq(sclk)]
        ends = advances & last_step
        if p.has_din:
            m.d.sync += pins.din.eq(_has("1", p.with_channel(p.profile.command), clock))
        if p.profile.reset:
            chip_is_reset = Signal()
            with m.If(~chip_is_reset):
                m.d.sync += [pins.din.eq(_has("1", p.profile.reset, clock)), chip_is_reset.eq(ends)]
        return clock, sclk & ~pins.sclk, ends

    def _receive(self, m: Module, clock: Value, rises: Value) -> tuple[Value, Value]:
        """The result, and whether the chip can have given that reply."""
        reply = self.params.with_channel(self.params.profile.reply)
        dout = Signal()
        m.submodules.dout = FFSynchronizer(self.adc.dout, dout)

        def arrives(kind: str, name: str) -> Value:
            # A bit's meaning is delayed as much as the bit, so half a period of SCLK may be a single cycle.
            return _delayed(m, rises & _has(kind, reply, clock), _SYNCHRONISER_CYCLES, name)

        sample = Signal(self.params.sample_bits)
        with m.If(arrives(DATA, "is_data")):
            m.d.sync += sample.eq(Cat(dout, sample))
        wrong = Signal()
        with m.If(Mux(dout, arrives("0", "wants_zero"), arrives("1", "wants_one"))):
            m.d.sync += wrong.eq(1)
        with m.Elif(rises & (clock == 1)):
            m.d.sync += wrong.eq(0)
        return sample, (~sample.all() if self.params.all_ones_is_absent else ~wrong)


def _look_up(levels: Iterable[bool], index: Value) -> Value:
    """Low beyond the last level."""
    return Const(sum(level << n for n, level in enumerate(levels))).bit_select(index, 1)


def _has(kind: str, pattern: str, clock: Value) -> Value:
    """Whether a profile's pattern has this character for the clock, which counts from 1."""
    return _look_up([False, *(character == kind for character in pattern)], clock)


def _delayed(m: Module, strobe: Value, cycles: int, name: str) -> Value:
    stages = Signal(cycles, name=name)
    m.d.sync += stages.eq(Cat(strobe, stages))
    return stages[-1]
