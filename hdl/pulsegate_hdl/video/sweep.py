"""A sweeping trace, drawn as the beam passes from a RAM of one height for each column.

i --> saturate --> RAM of columns --> compare with the beam's height --> join to the last column --> on_trace
                    ^          |
mark --> wait for the beam <---+--> marked
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import ReadPort, WritePort
from amaranth.lib.wiring import In, Out

from pulsegate_models.video.sweep import SweepShape

from ..parts import block_ram, delayed, register, signals

STAGES = 4
MARK_STAGES = 2


class Sweep(wiring.Component):
    """Keeps the last `shape.columns` heights of one or two traces, and says whether the beam is on one of them.

    heights   in   One for each trace. `store`, a strobe, puts them in the column `cursor`.
    clear     in   Strobe: blank the screen, and start again from the left.
    cursor    out  The next column to be written. `wrapped` is high once every column has been.
    choice    in   The trace to draw. Only if there are two.
    x         in   The beam's column, which is in the picture if `visible`. `y` is its height.
    advance   in   A bit for each stage: all high for a pixel a clock, or high in turn for a pixel in four.
    on_trace  out  Of the pixel `STAGES` clocks before.

    With `marks`, which needs a pixel a clock:

    mark      in   Strobe: flag `mark_column` when the beam next crosses it. One such request is held.
    marked    out  The column of `MARK_STAGES` clocks before is shown, and has its flag.
    mark_tag  in   With `tag_bits`: what is kept with a flag. `tag` is that of the last column that was `marked`.
    """

    heights: data.View
    store: Signal
    clear: Signal
    cursor: Signal
    wrapped: Signal
    choice: Signal
    x: Signal
    y: Signal
    visible: Signal
    advance: Signal
    on_trace: Signal
    mark: Signal
    mark_column: Signal
    marked: Signal
    mark_tag: Signal
    tag: Signal

    def __init__(self, shape: SweepShape, *, traces: int = 1, marks: bool = False, tag_bits: int = 0) -> None:
        self._shape, self._traces, self._marks, self._tag_bits = shape, traces, marks, tag_bits
        column = range(shape.columns)
        members = {
            "heights": In(data.ArrayLayout(signed(shape.height_bits), traces)),
            "store": In(1),
            "clear": In(1),
            "cursor": Out(column),
            "wrapped": Out(1),
            "x": In(column),
            "y": In(signed(shape.height_bits + 1)),
            "visible": In(1),
            "advance": In(STAGES),
            "on_trace": Out(1),
        }
        if traces == 2:
            members["choice"] = In(range(traces))
        if marks:
            members |= {"mark": In(1), "mark_column": In(column), "marked": Out(1)}
        if tag_bits:
            members |= {"mark_tag": In(tag_bits), "tag": Out(tag_bits)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = {"flag": int(self._marks), "tag": self._tag_bits}
        word = data.StructLayout(
            {"heights": self.heights.shape()} | {name: n for name, n in bits.items() if n}
        )
        # With a depth that is not a power of two, Yosys folds the RAM and spends logic on unfolding it.
        columns = block_ram(m, "columns", word, 1 << len(self.cursor))
        read = columns.read_port()
        write = columns.write_port()
        self._store(m, write)
        self._draw(m, read)
        if self._marks:
            self._set_flag(m, read, write)
        return m

    def _store(self, m: Module, write: WritePort) -> None:
        m.d.comb += [write.en.eq(self.store), write.addr.eq(self.cursor), write.data.heights.eq(self.heights)]
        with m.If(self.store):
            m.d.sync += self.cursor.eq(self.cursor + 1)
            with m.If(self.cursor == self._shape.columns - 1):
                m.d.sync += [self.cursor.eq(0), self.wrapped.eq(1)]
        with m.If(self.clear):
            m.d.sync += [self.cursor.eq(0), self.wrapped.eq(0)]

    def _draw(self, m: Module, read: ReadPort) -> None:
        shape, heights = self._shape, read.data.heights
        inverted = register(signed(shape.height_bits))
        erased = Signal(range(shape.gap + 1))  # blank columns still to come
        fetched, shown, drawn, was_drawn = signals("fetched shown drawn was_drawn")
        level, below, was_below = signals("level below was_below")

        # The RAM is read. A gap opens at the cursor; in the first sweep it lasts, since nothing lies beyond.
        m.d.comb += read.addr.eq(self.x)
        with m.If(self.advance[0]):
            m.d.sync += fetched.eq(self.visible)
            with m.If(~self.visible):
                m.d.sync += erased.eq(0)
            with m.Elif(self.x == self.cursor):
                m.d.sync += erased.eq(shape.gap)
            with m.Elif(self.wrapped & (erased != 0)):
                m.d.sync += erased.eq(erased - 1)
        # The column's height has arrived. Inverting it here is free, and spares the subtractor its inverters.
        with m.If(self.advance[1]):
            here = Mux(self.choice, heights[1], heights[0]) if self._traces == 2 else heights[0]
            m.d.sync += inverted.eq(~here)
            m.d.sync += shown.eq(fetched & (erased == 0))
        if self._marks:
            m.d.comb += self.marked.eq(shown & delayed(m, read.data.flag, "flag", reset_less=True))
        if self._tag_bits:
            tag = delayed(m, read.data.tag, "column_tag", reset_less=True)
            with m.If(self.marked):
                m.d.sync += self.tag.eq(tag)
        with m.If(self.advance[2]):
            above = self.y + inverted + 1
            on_point = above.matches(*range(0, -shape.thickness, -1))
            m.d.sync += [below.eq(above[-1]), level.eq(on_point), drawn.eq(shown)]
            m.d.sync += [was_below.eq(below), was_drawn.eq(drawn)]
        # A beam that is below just one of two neighbours lies between them. Lighting it joins them up.
        with m.If(self.advance[3]):
            lit = drawn & (level | (was_drawn & (below != was_below)))
            to_the_left = delayed(m, lit, "was_lit") if shape.thickness == 2 else 0
            m.d.sync += self.on_trace.eq(lit | to_the_left)

    def _set_flag(self, m: Module, read: ReadPort, write: WritePort) -> None:
        """The word that the beam has just read is written back with its flag, so flags need no RAM of their own."""
        waiting = Signal()
        column = register(range(self._shape.columns))
        crossed = delayed(m, (self.x == column) & ~self.mark, "crossed")
        tag = register(self._tag_bits) if self._tag_bits else Cat()
        with m.If(waiting & crossed & ~self.store):  # A new height goes first, and the flag waits a line.
            m.d.comb += [write.en.eq(1), write.addr.eq(column), write.data.eq(Cat(read.data.heights, 1, tag))]
            m.d.sync += waiting.eq(0)
        with m.If(self.mark):
            m.d.sync += [waiting.eq(1), column.eq(self.mark_column)]
            m.d.sync += [tag.eq(self.mark_tag)] if self._tag_bits else []
        with m.If(self.clear):
            m.d.sync += waiting.eq(0)
