"""Random sampler: selection sampling, with the draw multiplied in a bit at a time as the generator makes it."""

from typing import Any

from amaranth import Module, Mux, Signal

from pulsegate_models.dsp.xorshift import STATE_BITS, first_state
from pulsegate_models.pulse.sampler import RandomSamplerParams
from pulsegate_models.pulse.selection import DRAW_BITS

from ..dsp.xorshift import advanced
from ..parts import every, register
from ..streams import StreamCore


class RandomSampler(StreamCore[RandomSamplerParams]):
    """The payload of `o` comes from flip-flops that change only with a new word, so it can drive a pin."""

    def elaborate(self, platform: Any) -> Module:
        m, p, o = Module(), self.params, self.o.payload
        generator = Signal(STATE_BITS, init=first_state(p.seed))
        to_come = Signal(range(p.window + 1), init=p.window)
        wanted = Signal(range(p.chosen + 1), init=p.chosen)
        tick = Signal(range(max(p.ticks, 2)))
        # The draw times `to_come`, rounded down: a whole number below `to_come`.
        product = register(range(p.window))

        is_chosen = product < wanted
        instant_ends = tick == p.ticks - 1
        window_ends = instant_ends & (to_come == 1)
        new_window = [to_come.eq(p.window), wanted.eq(p.chosen)]

        with m.FSM():
            with m.State("WAIT"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.next = "DECIDE"
                    with m.If(self.i.payload.restart | (tick == 0)):
                        m.d.sync += product.eq(0)
                        m.next = "DRAW"
                    with m.If(self.i.payload.restart):
                        m.d.sync += [generator.eq(generator.init), tick.eq(0), *new_window]
            with m.State("DRAW"):
                m.d.sync += [
                    product.eq((product + Mux(generator[-1], to_come, 0)) >> 1),
                    generator.eq(advanced(generator, 1)),
                ]
                with m.If(every(m, DRAW_BITS, 1, "draw_bit")):
                    m.next = "DECIDE"
            with m.State("DECIDE"):
                m.d.sync += [
                    o.led.eq(is_chosen & (tick < p.lit_ticks)),
                    o.convert.eq(is_chosen & (tick == p.lead)),
                    o.last.eq(window_ends),
                    tick.eq(tick + 1),
                ]
                with m.If(instant_ends):
                    m.d.sync += [tick.eq(0), to_come.eq(to_come - 1), wanted.eq(wanted - is_chosen)]
                with m.If(window_ends):
                    m.d.sync += new_window
                m.next = "OUTPUT"
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "WAIT"
        return m
