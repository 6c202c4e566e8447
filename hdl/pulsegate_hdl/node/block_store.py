"""Two blocks of samples and notes: one fills while the other is read, as often as need be."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.node.packets import BLOCK_SAMPLES, MOST_GAIN_AGE
from pulsegate_models.words import Layout

from ..parts import block_ram
from ..streams import moves, payload_of, stream_of

_KEPT_FOR_EACH = ("ecg", "respiration", "kind", "value")


class BlockStore(wiring.Component):
    """While `full`, `o` goes round and round the block; `index` counts its words and `final` is the last one's.

    `facts` are the other fields, of the last word. `release`, between two rounds, frees the block.
    """

    def __init__(self, layout: Layout) -> None:
        self._each = Layout(**{name: layout[name] for name in _KEPT_FOR_EACH})
        self._facts = Layout(**{name: field for name, field in layout.items() if name not in self._each})
        members = {
            "i": In(stream_of(layout)),
            "o": Out(stream_of(self._each)),
            "full": Out(1),
            "index": Out(range(BLOCK_SAMPLES)),
            "final": Out(range(BLOCK_SAMPLES)),
            "facts": Out(payload_of(self._facts)),
            "gain_age": Out(range(MOST_GAIN_AGE + 1)),
            "release": In(1),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.i.payload
        ram = block_ram(m, "blocks", payload_of(self._each), 2 << len(self.index))
        read, write = ram.read_port(), ram.write_port()
        count = Signal.like(self.index)
        side = Signal()
        ends = (count == BLOCK_SAMPLES - 1) | word.stop.any()
        m.d.comb += [
            self.i.ready.eq(~(ends & self.full)),
            write.addr.eq(Cat(count, side)),
            write.data.eq(Cat(word[name] for name in self._each)),
            write.en.eq(moves(self.i)),
            read.addr.eq(Cat(self.index, ~side)),
            self.o.payload.eq(read.data),
        ]
        m.d.sync += self.o.valid.eq(self.full & ~moves(self.o) & ~self.release)
        with m.If(moves(self.o)):
            m.d.sync += self.index.eq(Mux(self.index == self.final, 0, self.index + 1))
        with m.If(self.release):
            m.d.sync += self.full.eq(0)
        with m.If(moves(self.i)):
            m.d.sync += count.eq(Mux(ends, 0, count + 1))
            with m.If(ends):
                older = self.gain_age + (self.gain_age != MOST_GAIN_AGE)
                m.d.sync += [
                    self.full.eq(1),
                    side.eq(~side),
                    self.final.eq(count),
                    self.facts.eq(Cat(word[name] for name in self._facts)),
                    self.gain_age.eq(Mux(word.gain == self.facts.gain, older, 0)),
                ]
        return m
