"""The queues between a core and its registers, all in one single-port RAM, which moves 16 bits a cycle.

    i -----> register --+           +--> register --> to_core
    taps --> registers -+--> RAM ---+
    o ------------------+           +--> row

The bus has the RAM whenever it asks. Then come the words of `i`, the taps, `o`, and last the word for the core. So a
core that gives one word on a tap for each word of `i` or `o` is held back until that has been stored.
"""

import math
from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.bus.register_map import QUEUE_WORDS, REGISTER_BITS, WordQueue

from ..parts import ROW_BITS, delayed, register, single_port_ram
from ..streams import moves, stream_of


def _next_place(place: Value) -> Value:
    """A shift register with feedback, which needs no adder. With five bits it visits 31 places in turn."""
    return Cat(place[4] == place[2], place[:-1])


class Ring:
    """Keeps count of one queue's words. Its user must not push it past full, nor pop when it is empty.

    `push` counts a word, and `stored` follows once it is in the RAM, in the same cycle or a later one.
    """

    def __init__(self, name: str) -> None:
        self.push, self.stored, self.pop, self.full, self.empty = (
            Signal(name=f"{name}_{part}") for part in ("push", "stored", "pop", "full", "empty")
        )
        self.oldest, self.free, self.level = (
            Signal(range(QUEUE_WORDS + 1), name=f"{name}_{part}") for part in ("oldest", "free", "level")
        )

    def count(self, m: Module) -> None:
        m.d.comb += [self.full.eq(self.level.all()), self.empty.eq(~self.level.any())]
        with m.If(self.stored):
            m.d.sync += self.free.eq(_next_place(self.free))
        with m.If(self.pop):
            m.d.sync += self.oldest.eq(_next_place(self.oldest))
        with m.If(self.push ^ self.pop):
            one_or_minus_one = Cat(1, self.pop.replicate(len(self.level) - 1))
            m.d.sync += self.level.eq(self.level + one_or_minus_one)


class _Transfer:
    """Steps through the rows of one word, on its way to or from the RAM.

    start   Strobe, while it is not `busy`.
    turn    The RAM writes or reads the row `part` in this cycle.
    ends    That row is the last.
    cancel  Gives the word up, before its first turn.
    """

    def __init__(self, m: Module, name: str, bits: int) -> None:
        self.start, self.busy, self.turn, self.ends, self.cancel = (
            Signal(name=f"{name}_{part}") for part in ("start", "busy", "turn", "ends", "cancel")
        )
        self.rows = math.ceil(bits / ROW_BITS)
        self.part = Signal(range(self.rows), name=f"{name}_part") if self.rows > 1 else Const(0)
        m.d.comb += self.ends.eq(self.turn & (self.part == self.rows - 1))
        m.d.sync += self.busy.eq(self.start | self.busy & ~self.ends & ~self.cancel)
        if self.rows > 1:
            with m.If(self.turn):
                m.d.sync += self.part.eq(Mux(self.ends, 0, self.part + 1))


def _as_read(queue: WordQueue, word: data.View) -> Value:
    """A word as the bus sees it: its registers end to end, up to the last bit in use."""
    *whole, last = (
        Cat(word[part.name][part.shift :][: part.field.bits] for part in at.parts) for at in queue.data
    )
    return Cat(*(Cat(bits, Const(0, REGISTER_BITS - len(bits))) for bits in whole), last)


class Queues(wiring.Component):
    """A queue for the core's input, and one for each of its outputs.

    i        in    Ready while there is room, and the last word has been stored.
    to_core  out   The same words. Each counts until it is taken.
    given    in    The core's outputs: `o` and each tap.
    look     in    Read the row `part` of the oldest word in the queue `chosen`, which is one of `numbers`.
    row      out   That row, a cycle later. Two rows make a register.

    And for each output, by its name:

    remove   in    The bus has read the oldest word.
    begun    in    The bus has read a part of it, so it must stay. A full queue then drops the new word.
    lost     out   High for a cycle with each word that is dropped, because the queue is full or a tap's last word
                   still waits for the RAM. An `o` that waits for room has none.
    """

    i: stream.Interface
    to_core: stream.Interface

    def __init__(self, queues: Mapping[str, WordQueue]) -> None:
        self._queues = queues
        self.rings = {name: Ring(name) for name in queues}
        self._taps = [name for name in queues if name not in ("i", "o")]
        self.remove, self.begun = (
            {name: Signal(name=f"{name}_{part}") for name in ("o", *self._taps)}
            for part in ("remove", "begun")
        )
        self.lost = {name: Signal(name=f"{name}_lost") for name in queues if queues[name].drops_oldest}
        self.look, self.chosen = Signal(), Signal(range(len(queues)))
        self.numbers = {name: Const(number, len(self.chosen)) for number, name in enumerate(queues)}
        most_registers = max(len(queue.data) for queue in queues.values())
        self.part, self.row = Signal(range(most_registers * REGISTER_BITS // ROW_BITS)), Signal(ROW_BITS)
        words = stream_of(queues["i"].layout)
        outputs = {
            name: Out(stream_of(queues[name].layout, always_ready=name != "o")) for name in ("o", *self._taps)
        }
        super().__init__({"i": In(words), "to_core": Out(words), "given": In(wiring.Signature(outputs))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        address = Signal(
            data.StructLayout(
                {"part": len(self.part), "place": range(QUEUE_WORDS), "queue": len(self.chosen)}
            )
        )
        read, write = single_port_ram(m, "rows", ROW_BITS, 1 << address.shape().size)
        m.d.comb += [read.addr.eq(address), self.row.eq(read.data)]
        for ring in self.rings.values():
            ring.count(m)

        def point(name: str, place: Value, part: Value) -> None:
            m.d.comb += [address.queue.eq(self.numbers[name]), address.place.eq(place), address.part.eq(part)]

        stores = {"i": self._store_i(m), **{name: self._store_tap(m, name) for name in self._taps}}
        stores["o"] = self._store_o(m)
        fetch = self._fetch(m)

        taken: Value = self.look
        for transfer in (*(store for store, _ in stores.values()), fetch):
            m.d.comb += transfer.turn.eq(transfer.busy & ~transfer.cancel & ~taken)
            taken |= transfer.busy
        m.d.comb += write.en.eq(Cat(store.turn for store, _ in stores.values()).any())

        # The last assignment wins, so these go from the lowest priority to the highest.
        point("i", self.rings["i"].oldest, fetch.part)
        m.d.comb += write.data.eq(stores["o"][1])
        for name, (store, row) in reversed(stores.items()):
            m.d.comb += self.rings[name].stored.eq(store.ends)
            with m.If(store.busy):
                point(name, self.rings[name].free, store.part)
                m.d.comb += write.data.eq(row)
        with m.If(self.look):
            point("o", self.rings["o"].oldest, self.part)
            for name in self._taps:
                with m.If(self.chosen == self.numbers[name]):
                    point(name, self.rings[name].oldest, self.part)
        return m

    def _store_i(self, m: Module) -> tuple[_Transfer, Value]:
        """A word counts at once, so that the very next read of the level shows it."""
        ring = self.rings["i"]
        store, row = _held(m, "i", self.i.payload.as_value())
        m.d.comb += self.i.ready.eq(~ring.full & ~store.busy)
        m.d.comb += [store.start.eq(moves(self.i)), ring.push.eq(store.start)]
        return store, row

    def _store_tap(self, m: Module, name: str) -> tuple[_Transfer, Value]:
        ring, port = self.rings[name], getattr(self.given, name)
        store, row = _held(m, name, _as_read(self._queues[name], port.payload))
        m.d.comb += [
            store.start.eq(port.valid & ~store.busy),
            self.lost[name].eq(self._make_room(m, name, store) | port.valid & store.busy),
            ring.push.eq(store.ends),
        ]
        return store, row

    def _store_o(self, m: Module) -> tuple[_Transfer, Value]:
        """The word waits in the core, and is taken a cycle after it has been stored."""
        ring, port = self.rings["o"], self.given.o
        word = _as_read(self._queues["o"], port.payload)
        store = _Transfer(m, "o", len(word))
        offered = port.valid & ~store.busy & ~port.ready
        if self._queues["o"].drops_oldest:
            m.d.comb += [store.start.eq(offered), self.lost["o"].eq(self._make_room(m, "o", store))]
        else:
            m.d.comb += [store.start.eq(offered & ~ring.full), ring.pop.eq(self.remove["o"])]
        m.d.comb += ring.push.eq(store.ends)
        m.d.sync += port.ready.eq(store.ends | store.cancel)
        return store, word.word_select(store.part, ROW_BITS)

    def _make_room(self, m: Module, name: str, store: _Transfer) -> Value:
        """The oldest word of a full queue goes as its first row is overwritten. The result is high as one is lost.

        The bus has the RAM until it has both rows of a register, so no turn falls between them.
        """
        ring, removed = self.rings[name], self.remove[name]
        overwrites = store.turn & ring.full
        m.d.comb += [
            ring.pop.eq(removed | overwrites),
            store.cancel.eq(store.busy & ring.full & self.begun[name]),
        ]
        return overwrites & ~removed | store.cancel

    def _fetch(self, m: Module) -> _Transfer:
        """The oldest word of `i`. It is whole by its turn, since storing comes first."""
        ring, port = self.rings["i"], self.to_core
        word = register(port.payload.shape().size, "fetched")
        fetch = _Transfer(m, "fetch", len(word))
        for part in range(fetch.rows):
            arrives = delayed(m, fetch.turn & (fetch.part == part), f"row_{part}_arrives")
            with m.If(arrives):
                m.d.sync += word[part * ROW_BITS :][:ROW_BITS].eq(self.row)
        m.d.sync += port.valid.eq(arrives | port.valid & ~port.ready)
        m.d.comb += [
            fetch.start.eq(~ring.empty & ~fetch.busy & ~arrives & ~port.valid),
            port.payload.eq(word),
            ring.pop.eq(moves(port)),
        ]
        return fetch


def _held(m: Module, name: str, word: Value) -> tuple[_Transfer, Value]:
    """For a source that cannot wait: a copy of `word` as of `start`, whose rows move down to be stored in turn."""
    store, copy = _Transfer(m, name, len(word)), register(len(word), f"{name}_word")
    with m.If(~store.busy):
        m.d.sync += copy.eq(word)
    if store.rows > 1:
        with m.Elif(store.turn):
            m.d.sync += copy.eq(copy[ROW_BITS:])
    return store, copy[:ROW_BITS]
