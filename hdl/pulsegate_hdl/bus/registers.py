"""The registers of `RegisterMap` round a stream core, behind a port that any bus can drive.

bus writes ──┐                 settings ──┐
             ├──► input queue ────────────┴──► core ──► output queues ──► bus reads
stream port ─┘
"""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, ResetSignal, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.bus.register_map import (
    GAP_FIELD,
    REGISTER_BITS,
    REGISTER_BYTES,
    Register,
    RegisterMap,
    WordQueue,
)

from ..parts import ROW_BITS, delayed, register
from ..streams import StreamCore, handshake, moves, stream_of
from .queues import Queues


class RegisterBlock(wiring.Component):
    """Every access takes three cycles, whatever the core does: one to decode, one to act, and one with `done`.

    request      in    Asks for an access. It and the next five hold until `done`.
    write        in    1 to write, 0 to read.
    address      in    The number of a register.
    write_data   in
    strobes      in    One for each byte. A write acts only if all are high.
    peek         in    A read leaves the queues as they are.
    done         out   High for one cycle, and never in reset.
    read_data    out   From the `done` of a read until the next read.
    irq          out   High while STATUS and IRQ_ENABLE have a bit in common, a cycle late.
    i            in    The stream port.
    """

    i: stream.Interface

    def __init__(self, core: StreamCore) -> None:
        self._core, self.map = core, RegisterMap(core.params)
        super().__init__(
            {
                "request": In(1),
                "write": In(1),
                "address": In(range(len(self.map.registers))),
                "write_data": In(REGISTER_BITS),
                "strobes": In(REGISTER_BYTES),
                "peek": In(1),
                "done": Out(1),
                "read_data": Out(REGISTER_BITS),
                "irq": Out(1),
                "i": In(stream_of(self.map.queues["i"].layout)),
            }
        )
        self._writing, self._reading = Signal(name="writing"), Signal(name="reading")
        self._selects = {r.name: register(1, f"at_{r.name.lower()}") for r in self.map.registers}
        self._readable: list[tuple[Value, Value]] = []
        """What a read can give: each value, after the condition that selects it."""

    def elaborate(self, platform: Any) -> Module:
        m, registers, self._readable = Module(), self.map, []
        outputs = {name: queue for name, queue in registers.queues.items() if name != "i"}
        queues = Queues(registers.queues)
        soft_reset = delayed(m, self._written(registers.reset) & self.write_data[0], "soft_reset")
        for name, part in {"core": self._core, "queues": queues}.items():
            m.submodules[name] = ResetInserter(soft_reset)(part)

        partial_write, asking = self._step_through_access(m)
        i_lost = self._fill(m, queues.i, soft_reset)
        self._feed_core(m, queues.to_core)
        low_halves, high_halves = [], []
        for name, queue in outputs.items():
            wiring.connect(m, getattr(self._core, name), getattr(queues.given, name))
            for at, gives in zip(queue.data, self._drain(m, queue, queues, soft_reset), strict=True):
                low_halves.append(gives)
                if at is not queue.data[-1] or at.parts[-1].mask >> ROW_BITS:
                    high_halves.append(gives)
        for name, ring in queues.rings.items():
            self._show(registers.queues[name].level, ring.level)
        self._show(registers.id, Const(registers.id.reset, REGISTER_BITS))

        states = {f"{name}_waiting": ~queues.rings[name].empty for name in outputs}
        states["i_empty"] = queues.rings["i"].empty
        faults = {f"{name}_overrun": lost for name, lost in {"i": i_lost, **queues.lost}.items()}
        for bit, (name, flag) in registers.alarms.items():
            given = getattr(self._core, name)
            faults[bit] = given.valid & given.payload[flag]
        self._report(m, states, faults | {"partial_write": partial_write}, soft_reset)

        # A queue's register is read by halves. The high one leaves the RAM only in the cycle with `done`.
        wants_high = self._reading & reduce(or_, high_halves, Const(0))
        m.d.comb += [queues.look.eq(asking | wants_high), queues.part[0].eq(~asking)]
        self._readable.append((Cat(low_halves).any(), queues.row))
        kept = Signal(REGISTER_BITS)
        m.d.comb += self.read_data.eq(kept)
        with m.If(delayed(m, wants_high, "high_arrives")):
            m.d.comb += self.read_data[ROW_BITS:].eq(queues.row)
        m.d.sync += kept.eq(self.read_data)
        with m.If(self._reading):
            m.d.sync += kept.eq(reduce(or_, (Mux(when, value, 0) for when, value in self._readable)))
        return m

    def _step_through_access(self, m: Module) -> tuple[Value, Value]:
        """Gives whether a write of only some bytes is being ignored, and whether a read is in its first cycle."""
        decoded, acted = Signal(name="decoded"), Signal(name="acted")
        # A Wishbone master may give up, and then its data is no longer there to be written.
        acting = decoded & self.request
        decoding = self.request & ~decoded & ~acted
        m.d.sync += [decoded.eq(decoding), acted.eq(acting)]
        m.d.sync += [self._selects[r.name].eq(self._addressed(r)) for r in self.map.registers]
        m.d.comb += [
            self._reading.eq(acting & ~self.write),
            self._writing.eq(acting & self.write & self.strobes.all()),
            self.done.eq(acted & ~ResetSignal()),
        ]
        return acting & self.write & self.strobes.any() & ~self.strobes.all(), decoding & ~self.write

    def _addressed(self, at: Register) -> Value:
        return self.address == at.offset // REGISTER_BYTES

    def _written(self, at: Register) -> Value:
        return self._writing & self._selects[at.name]

    def _show(self, at: Register, value: Value) -> None:
        self._readable.append((self._selects[at.name], value))

    def _stored(self, m: Module, at: Register) -> Signal:
        """What was last written to a register."""
        value = Signal(sum(part.field.bits for part in at.parts), init=at.reset, name=at.name.lower())
        with m.If(self._written(at)):
            m.d.sync += value.eq(self.write_data)
        return value

    def _read_write(self, m: Module, at: Register) -> Signal:
        self._show(at, value := self._stored(m, at))
        return value

    def _fill(self, m: Module, inward: stream.Interface, soft_reset: Value) -> Value:
        """Give the input queue the words of the bus or of the port. The result is high as one is lost."""
        from_port = self._read_write(m, self.map.control)
        *earlier, last = self.map.queues["i"].data
        written = self._written(last)
        port_open = from_port & ~soft_reset & ~ResetSignal()
        m.d.comb += [
            inward.valid.eq(Mux(from_port, self.i.valid, written)),
            inward.payload.eq(
                Mux(from_port, self.i.payload, Cat(*(self._stored(m, at) for at in earlier), self.write_data))
            ),
            self.i.ready.eq(port_open & inward.ready),
        ]
        # A source that cannot wait takes its word back.
        refused = delayed(m, from_port & self.i.valid & ~self.i.ready, "refused")
        lost = written & (from_port | ~inward.ready) | refused & ~self.i.valid
        if GAP_FIELD in self.map.queues["i"].layout:
            gap = Signal()
            m.d.sync += gap.eq((lost | gap & ~moves(inward)) & ~soft_reset)
            with m.If(gap):
                m.d.comb += inward.payload[GAP_FIELD][0].eq(1)
        return lost

    def _feed_core(self, m: Module, words: stream.Interface) -> None:
        handshake(m, words, self._core.i)
        m.d.comb += [
            self._core.i.payload[name].eq(words.payload[name]) for name in self.map.queues["i"].layout
        ]
        for name, at in self.map.settings.items():
            # The core sees a copy, which stands still while a word is on offer.
            setting, in_force = self._read_write(m, at), register(at[name].field.bits, f"{name}_in_force")
            with m.If(~words.valid):
                m.d.sync += in_force.eq(setting)
            m.d.comb += self._core.i.payload[name].eq(in_force)

    def _drain(self, m: Module, queue: WordQueue, queues: Queues, soft_reset: Value) -> list[Signal]:
        """Point to the oldest word of an output, and remove it when its last register is read.

        Gives, for each of its registers, whether that is being accessed and has a word to show.
        """
        first, last, ring = queue.data[0], queue.data[-1], queues.rings[queue.stream]
        # If the first part was read as 0, so are the others, and a word that has come since waits.
        missed = Signal(name=f"{queue.stream}_missed")
        gives = []
        for number, at in enumerate(queue.data):
            with m.If(self._addressed(at)):
                m.d.comb += [queues.chosen.eq(queues.numbers[queue.stream]), queues.part[1:].eq(number)]
            # The RAM is read while the address is decoded, so a word counts only if it is there by then.
            has_word = ~ring.empty if at is first else ~ring.empty & ~missed
            gives.append(
                delayed(m, self._addressed(at) & has_word, f"gives_{at.name.lower()}", reset_less=True)
            )
        taking = self._reading & ~self.peek
        m.d.comb += queues.remove[queue.stream].eq(taking & gives[-1])
        if first is not last:
            begun = queues.begun[queue.stream]
            with m.If(taking & self._selects[last.name] | soft_reset):
                m.d.sync += [missed.eq(0), begun.eq(0)]
            with m.Elif(taking & self._selects[first.name]):
                m.d.sync += [missed.eq(~gives[0]), begun.eq(gives[0])]
        return gives

    def _report(
        self, m: Module, states: dict[str, Value], faults: dict[str, Value], soft_reset: Value
    ) -> None:
        """STATUS and the interrupt. A state shows while it lasts, and a fault until it is cleared."""
        at, bits = self.map.status, dict(states)
        for name, happens in faults.items():
            bits[name] = seen = Signal(name=name)
            cleared = self._written(at) & self.write_data[at[name].low]
            m.d.sync += seen.eq((happens | seen & ~cleared) & ~soft_reset)
        status = Cat(bits[part.name] for part in at.parts)
        self._show(at, status)
        m.d.sync += self.irq.eq((status & self._read_write(m, self.map.irq_enable)).any())
