"""First-in, first-out queues in RAM."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from pulsegate_models.words import Layout

from .parts import ROW_BITS, block_ram, delayed, register, single_port_ram
from .streams import stream_of


class Queue(wiring.Component):
    """Holds `depth` words, a power of two.

    i   in    Takes a word while there is room.
    o   out   The same words in order, each two cycles after it went in or later.

    A word of over `ROW_BITS` is cut into rows, a power of two of them, and takes a cycle for each at either end.

    Amaranth's buffered FIFO would do, but its memory cannot be marked free of collisions, and the bypass that
    synthesis then adds is as large as the queue's own logic.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, layout: Layout, depth: int) -> None:
        self._layout, self._depth = layout, depth
        super().__init__({"i": In(stream_of(layout)), "o": Out(stream_of(layout))})

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.i.payload.as_value()
        part_bits = ceil_log2(math.ceil(len(word) / ROW_BITS))
        last_part = (1 << part_bits) - 1
        row_bits = math.ceil(len(word) / (last_part + 1))
        ram = block_ram(m, "words", row_bits, self._depth << part_bits)
        read = ram.read_port()
        write = ram.write_port()
        # The low bits of a row's number count the parts of a word, and the others the words.
        head = Signal(range(ram.depth))
        tail = Signal(range(ram.depth))
        oldest, free = head[part_bits:], tail[part_bits:]
        leaving, entering = head & last_part, tail & last_part  # A slice of no bits would be bad Verilog.
        # One place stays empty, to tell full from empty. The RAM's read register makes up for it.
        room = (free + 1)[:-1] != oldest
        m.d.comb += [
            self.i.ready.eq(room & (entering == last_part)),
            write.addr.eq(tail),
            write.data.eq(word.word_select(entering, row_bits)),
            write.en.eq(self.i.valid & room),
            read.addr.eq(head),
            read.en.eq((oldest != free) & (self.o.ready | ~self.o.valid)),
        ]
        with m.If(write.en):
            m.d.sync += tail.eq(tail + 1)

        # The last part of a word stays in the read register, and the others move on from there.
        earlier = Cat(register(row_bits, f"part_{n}") for n in range(last_part))
        parts = Cat(earlier, read.data)
        m.d.comb += self.o.payload.eq(parts)
        with m.If(read.en):
            m.d.sync += [head.eq(head + 1), earlier.eq(parts[row_bits:])]
            m.d.sync += self.o.valid.eq(leaving == last_part)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


class SlowQueue(Queue):
    """The same in a single-port RAM, which on the UP5K is an SPRAM. A word is one row, and takes three cycles."""

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.i.payload.as_value()
        read, write = single_port_ram(m, "words", len(word), self._depth)
        oldest = Signal(range(self._depth))
        free = Signal(range(self._depth))
        fetches = Signal()
        arrives = delayed(m, fetches, "arrives")
        m.d.comb += [
            fetches.eq((oldest != free) & ~arrives & ~self.o.valid),
            self.i.ready.eq(((free + 1)[:-1] != oldest) & ~fetches),
            read.addr.eq(Mux(fetches, oldest, free)),
            write.data.eq(word),
            write.en.eq(self.i.valid & self.i.ready),
        ]
        with m.If(write.en):
            m.d.sync += free.eq(free + 1)
        with m.If(fetches):
            m.d.sync += oldest.eq(oldest + 1)

        # A write spoils what the RAM has read, so the word moves to a register.
        held = register(len(word))
        m.d.comb += self.o.payload.eq(held)
        with m.If(arrives):
            m.d.sync += [held.eq(read.data), self.o.valid.eq(1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
