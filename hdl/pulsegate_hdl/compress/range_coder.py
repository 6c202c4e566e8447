"""A binary range coder that has no carries, and learns the chances of its contexts."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import ReadPort, WritePort
from amaranth.lib.wiring import In, Out

from pulsegate_models.compress import range_coder as k
from pulsegate_models.compress.range_coder import CHANCE_BITS, INTERVAL_BITS, TOP_BYTE, WIDTH_SHIFT, Contexts
from pulsegate_models.words import Field, Layout, flag

from ..parts import block_ram, delayed, register
from ..streams import stream_of

_CONTEXT = data.StructLayout({"chance": CHANCE_BITS, "age": k.LAST_AGE.bit_length()})


class RangeCoder(wiring.Component):
    """Narrows an interval by each decision, and gives the bytes on which its two ends agree.

    i   in    A `bit`, at the chance of its `context` or, if `plain`, at an even one; or `flush`, which ends a block.
    o   out   Each `byte`. A flush gives the `last`.

    A decision takes 3 cycles, and 1 more for each of up to 3 bytes. A block starts with a cycle for each context.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, contexts: Contexts) -> None:
        self._contexts = contexts
        context = Field((contexts.count - 1).bit_length(), "")
        decision = Layout(bit=flag(""), context=context, plain=flag(""), flush=flag(""))
        super().__init__({"i": In(stream_of(decision)), "o": Out(stream_of(k.CODED_BYTE))})

    def elaborate(self, platform: Any) -> Module:
        m, word, first = Module(), self.i.payload, self._contexts
        contexts = block_ram(m, "contexts", _CONTEXT, first.count)
        context = contexts.read_port()
        new_context = contexts.write_port()
        cleared = Signal(range(first.count))
        m.d.comb += [context.addr.eq(word.context), new_context.addr.eq(word.context)]
        self._learn(m, context, new_context)
        # The RAM needs a cycle to follow a new decision, and one more after it was cleared.
        clearing = Signal()
        has_chance = delayed(m, self.i.valid & ~self.i.ready & ~clearing, "has_chance")

        low = Signal(INTERVAL_BITS)
        high = Signal(INTERVAL_BITS, init=(1 << INTERVAL_BITS) - 1)
        width = register(INTERVAL_BITS - WIDTH_SHIFT)
        product = register(len(width) + CHANCE_BITS)
        chance = Mux(word.plain, k.EVEN_CHANCE, context.data.chance)
        m.d.sync += [width.eq((high - low)[WIDTH_SHIFT:]), product.eq(width * chance)]
        m.d.comb += self.o.payload.byte.eq(high[TOP_BYTE:])

        with m.FSM():
            # A block starts afresh, and a reset does not reach the RAM.
            with m.State("CLEAR"):
                m.d.comb += [clearing.eq(1), new_context.en.eq(1), new_context.addr.eq(cleared)]
                m.d.comb += new_context.data.chance.eq(first.first_chance)
                m.d.comb += new_context.data.age.eq(first.first_age)
                m.d.sync += cleared.eq(cleared + 1)
                with m.If(cleared == first.count - 1):
                    m.d.sync += cleared.eq(0)
                    m.next = "MULTIPLY"
            with m.State("MULTIPLY"), m.If(has_chance):
                with m.If(word.flush):
                    m.next = "FLUSH"
                with m.Else():
                    m.next = "SPLIT"
            # A one keeps the part up to the split, and a zero keeps the part after it.
            with m.State("SPLIT"):
                new_end = low + product[CHANCE_BITS - WIDTH_SHIFT :] + ~word.bit
                m.d.comb += [self.i.ready.eq(1), new_context.en.eq(~word.plain)]
                with m.If(word.bit):
                    m.d.sync += high.eq(new_end)
                with m.Else():
                    m.d.sync += low.eq(new_end)
                m.next = "SHIFT"
            # No later decision can change a byte that both ends share.
            with m.State("SHIFT"):
                m.d.comb += self.o.valid.eq(low[TOP_BYTE:] == high[TOP_BYTE:])
                with m.If(~self.o.valid):
                    m.next = "MULTIPLY"
                with m.Elif(self.o.ready):
                    m.d.sync += [low.eq(low.shift_left(8)), high.eq(Cat(Const(0xFF, 8), high))]
            # The top byte of the high end, with zeros after it, lies in the interval.
            with m.State("FLUSH"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.last.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.d.sync += [low.eq(low.init), high.eq(high.init)]
                    m.next = "CLEAR"
        return m

    def _learn(self, m: Module, context: ReadPort, new_context: WritePort) -> None:
        """The chance moves towards what happened, by half as much for each further bit of its age."""
        bit, chance, age = self.i.payload.bit, context.data.chance, context.data.age
        least_shift = self._contexts.first_age.bit_length()
        distance = Signal(CHANCE_BITS)
        change = register(CHANCE_BITS - least_shift)
        m.d.comb += distance.eq(Mux(bit, ~chance, chance))
        m.d.sync += change.eq(distance[least_shift:])
        for shift in range(least_shift + 1, len(age) + 1):
            with m.If(age[shift - 1]):
                m.d.sync += change.eq(distance[shift:])
        m.d.comb += [
            new_context.data.chance.eq(chance + Mux(bit, change, -change)),
            new_context.data.age.eq(age + ~age[-1]),
        ]
