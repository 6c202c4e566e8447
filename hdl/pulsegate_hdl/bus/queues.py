"""The queues between a core and its registers: one RAM for the input, and one that all the outputs share.

A word moves to or from the core in every second or third cycle at best. Each tap but the widest waits in a register of
one word, which is lost, with an overrun, if the next comes before its turn. That can happen only if several taps give
words in consecutive cycles. On an iCE40, the queues take a RAM block for every 16 bits of the input word and of the
widest output word.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.bus.register_map import QUEUE_WORDS, WordQueue

from ..parts import block_ram, delayed, register
from ..streams import moves, payload_of, stream_of

_ROWS = QUEUE_WORDS + 1


def _next_row(row: Value) -> Value:
    """A shift register with feedback, which needs no adder. With five bits it visits 31 rows in turn."""
    return Cat(row[4] == row[2], row[:-1])


class Ring:
    """Keeps count of one queue's rows. Its user must not push when it is full, nor pop when it is empty."""

    def __init__(self, name: str) -> None:
        self.push, self.pop, self.full, self.empty = (
            Signal(name=f"{name}_{part}") for part in ("push", "pop", "full", "empty")
        )
        self.oldest, self.free, self.level = (
            Signal(range(_ROWS), name=f"{name}_{part}") for part in ("oldest", "free", "level")
        )

    def count(self, m: Module) -> None:
        m.d.comb += [self.full.eq(self.level.all()), self.empty.eq(~self.level.any())]
        with m.If(self.push):
            m.d.sync += self.free.eq(_next_row(self.free))
        with m.If(self.pop):
            m.d.sync += self.oldest.eq(_next_row(self.oldest))
        with m.If(self.push ^ self.pop):
            one_or_minus_one = Cat(1, self.pop.replicate(len(self.level) - 1))
            m.d.sync += self.level.eq(self.level + one_or_minus_one)


class InputQueue(wiring.Component):
    """The words that wait for the core.

    i   in    Ready while there is room.
    o   out   The same words. `valid` is low for a cycle after each, and a word counts until it is taken.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, queue: WordQueue) -> None:
        self._layout, self.ring = queue.layout, Ring("i")
        super().__init__({"i": In(stream_of(queue.layout)), "o": Out(stream_of(queue.layout))})

    def elaborate(self, platform: Any) -> Module:
        m, ring = Module(), self.ring
        ram = block_ram(m, "words", payload_of(self._layout), _ROWS)
        read, write = ram.read_port(), ram.write_port()
        ring.count(m)
        m.d.comb += [
            self.i.ready.eq(~ring.full),
            ring.push.eq(moves(self.i)),
            write.addr.eq(ring.free),
            write.data.eq(self.i.payload),
            write.en.eq(ring.push),
            read.addr.eq(ring.oldest),
            self.o.payload.eq(read.data),
            ring.pop.eq(moves(self.o)),
        ]
        m.d.sync += self.o.valid.eq(~ring.empty & ~ring.pop)
        return m


class _Offer(NamedTuple):
    valid: Value
    word: Value
    has_turn: Value


class OutputQueues(wiring.Component):
    """A queue for each of a core's outputs, all in one RAM that is as wide as the widest word.

    given    in    The core's outputs: `o` and each tap.
    chosen   in    The number of a queue, in the order of `queues`.
    oldest   out   That queue's oldest word, a cycle later.

    The user pops `rings[stream]`, and `lost[tap]` is high for a cycle with each word that is dropped.

    The RAM takes one word a cycle. The widest tap goes first, and straight in. Each other tap waits its turn in
    a register. `o` goes last, and waits in the core.
    """

    def __init__(self, queues: Mapping[str, WordQueue]) -> None:
        self.rings = {name: Ring(name) for name in queues}
        self.lost = {name: Signal(name=f"{name}_lost") for name in queues if name != "o"}
        self._bits = {name: payload_of(queue.layout).size for name, queue in queues.items()}
        self.chosen = Signal(range(len(queues)))
        self.oldest = Signal(max(self._bits.values()))
        streams = {name: Out(stream_of(q.layout, always_ready=name != "o")) for name, q in queues.items()}
        super().__init__({"given": In(wiring.Signature(streams))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = block_ram(m, "words", len(self.oldest), _ROWS << len(self.chosen))
        read, write = ram.read_port(), ram.write_port()
        numbers = {name: Const(number, len(self.chosen)) for number, name in enumerate(self.rings)}
        offers = self._offers(m)

        # The last assignment wins. A word leaves the bits above it as they are, which spares their multiplexers.
        m.d.comb += write.data.eq(max((offer.word for offer in offers.values()), key=len))
        for name, offer in reversed(offers.items()):
            with m.If(1 if name == "o" else offer.valid):
                m.d.comb += [
                    write.addr.eq(Cat(self.rings[name].free, numbers[name])),
                    write.data[: len(offer.word)].eq(offer.word),
                ]
        for name, ring in self.rings.items():
            ring.count(m)
            m.d.comb += ring.push.eq(offers[name].has_turn & ~ring.full)
        m.d.comb += write.en.eq(Cat(ring.push for ring in self.rings.values()).any())

        row = self.rings["o"].oldest
        for name in self.lost:
            row = Mux(self.chosen == numbers[name], self.rings[name].oldest, row)
        m.d.comb += [read.addr.eq(Cat(row, self.chosen)), self.oldest.eq(read.data)]
        return m

    def _offers(self, m: Module) -> dict[str, _Offer]:
        """What each output has for the RAM, in the order in which they are served."""
        taps = sorted(self.lost, key=lambda name: -self._bits[name])
        o, offers, busy = self.given.o, {}, Const(0)
        # `o` is taken a cycle after it is stored, since a tap's `valid` may depend on `o.ready`.
        m.d.sync += o.ready.eq(self.rings["o"].push)
        o_valid, o_word = o.valid & ~o.ready, o.payload.as_value()
        for name in taps:
            port, full = getattr(self.given, name), self.rings[name].full
            if name == taps[0]:
                valid, word = port.valid, port.payload.as_value()
                m.d.comb += self.lost[name].eq(valid & full)
            else:
                valid, word = Signal(name=f"{name}_held"), register(self._bits[name], f"{name}_word")
                m.d.sync += valid.eq(port.valid | valid & busy)
                m.d.comb += self.lost[name].eq(valid & Mux(busy, port.valid, full))
                with m.If(port.valid):
                    m.d.sync += word.eq(port.payload)
                if name == taps[-1]:
                    # While this register is idle, the low bits of `o` pass through it. Its cells have room
                    # for that choice, which would otherwise take a cell a bit at the RAM.
                    with m.Elif(~valid):
                        m.d.sync += word.eq(o_word)
                    o_valid = delayed(m, o_valid & ~port.valid & ~valid, "o_staged") & ~o.ready
                    o_word = Cat(word, o_word[len(word) :])[: len(o_word)]
            offers[name], busy = _Offer(valid, word, valid & ~busy), busy | valid
        return offers | {"o": _Offer(o_valid, o_word, o_valid & ~busy)}
