"""What the controllers of the SPI ADCs and of the XADC do with a conversion once they have read it."""

from typing import Generic, TypeVar

from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.sampler import SamplerParams

from ..streams import stream_of

LEAD_OFF_PINS = {"lead_off": In(2)}
LEAD_OFF_PORTS = {
    "adc_lead_off": "the AD8232's LO+ (bit 0) and LO- (bit 1), high when an electrode is off; synchronised inside"
}
P = TypeVar("P", bound=SamplerParams)


def sampler_ports(params: SamplerParams, absent: str) -> dict[str, str]:
    """The meanings of the outputs, given what raises `absent`."""
    return {f"o_{name}": field.meaning for name, field in params.o.items()} | {
        "absent": f"{absent}; high until a result can be trusted again",
        "overrun": "a sample was dropped because the one before was still waiting; high until reset",
    }


def counter(most: int, name: str, init: int = 0) -> Signal:
    """At least one bit wide, because Verilog has no empty vector."""
    return Signal(range(max(most, 1) + 1), name=name, init=init)


class Sampler(wiring.Component, Generic[P]):
    """Gives a word on `o` every `period_cycles`, whether or not the ADC answers.

    The first `discards` conversions give no word. A word may wait until the next is read.
    """

    adc: wiring.PureInterface
    o: stream.Interface
    absent: Signal
    overrun: Signal

    def __init__(self, params: P, pins: wiring.Signature) -> None:
        self.params = params
        super().__init__(
            {"adc": Out(pins), "o": Out(stream_of(params.o)), "absent": Out(1), "overrun": Out(1)}
        )

    def deliver(self, m: Module, complete: Value, sample: Value, answered: Value) -> None:
        """`complete` is a strobe, by which `sample` has been steady for a cycle."""
        gives, trusted = self._judge(m, complete, answered)
        clipped, stuck = self._watch_the_rails(m, gives, sample)
        self._offer(m, gives, sample, trusted & ~stuck, clipped)

    def _judge(self, m: Module, complete: Value, answered: Value) -> tuple[Value, Value]:
        """Whether the conversion gives a word, and whether it counts. An ADC that comes back starts afresh."""
        discards = self.params.discards
        to_discard = counter(discards, "to_discard", init=discards)
        starting = to_discard.any() & ~self.absent
        with m.If(complete):
            with m.If(~answered & ~starting):
                m.d.sync += [self.absent.eq(1), to_discard.eq(discards)]
            with m.Elif(to_discard.any()):
                m.d.sync += to_discard.eq(to_discard - 1)
            with m.Else():
                m.d.sync += self.absent.eq(0)
        return complete & ~starting, answered & ~to_discard.any()

    def _watch_the_rails(self, m: Module, gives: Value, sample: Value) -> tuple[Value, Value]:
        """This sample is saturated, and so were the `clip_samples` before it; and likewise for `stuck_samples`."""
        p = self.params
        low, high = p.saturation_counts
        saturated = Signal()
        m.d.sync += saturated.eq((sample <= low) | (sample >= high))
        run = counter(p.stuck_samples, "run")
        at_its_end = run == p.stuck_samples
        with m.If(gives & ~saturated):
            m.d.sync += run.eq(0)
        with m.Elif(gives & ~at_its_end):
            m.d.sync += run.eq(run + 1)
        clipped = saturated & (run >= p.clip_samples) if p.clip_samples else saturated
        return clipped, saturated & at_its_end

    def _offer(self, m: Module, gives: Value, sample: Value, trusted: Value, clipped: Value) -> None:
        """A waiting word may not change, so it is the new one that is dropped."""
        loose = Signal(2)
        m.submodules.lead_off = FFSynchronizer(self.adc.lead_off, loose)
        lost = Signal()
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(gives & self.o.valid & ~self.o.ready):
            m.d.sync += [self.overrun.eq(1), lost.eq(1)]
        with m.Elif(gives):
            m.d.sync += [
                self.o.valid.eq(1),
                self.o.payload.sample.eq(sample),
                self.o.payload.lead_off.eq(loose.any() | ~trusted | lost),
                self.o.payload.clipped.eq(clipped),
                lost.eq(0),
            ]
