"""Autocorrelation of a sliding window, on one real transform that is used forwards and then backwards.

    i --> window RAM --> less the mean --> zero padding --> transform --> o
              |               ^
              +-- running sum +

The window is copied into the transform's own RAMs, so it can go on taking samples during the passes. The padding
doubles its length, so that the transform's circular correlation does not wrap round.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from pulsegate_models.dsp.correlator import CorrelatorParams

from ..parts import delayed, every, register, single_port_ram
from ..streams import StreamCore, moves
from .regroup import feed, regroup
from .transform import Transform


class Correlator(StreamCore[CorrelatorParams]):
    """The autocorrelation of the last `window` samples that were kept, at any scale.

    i   in    `sample`, unsigned. One in `decimation` is kept.
    o   out   `value`: lags 0 up to `window`, then down to 1, with `last` on the final one.

    After every `hop` samples `o` gives `2 * window` lags, the last within `params.correlation_cycles()`. The core
    takes samples meanwhile, and stalls them for long only if a hop ends before the last correlation has left.
    """

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.transform = transform = Transform(p.fft, correlates=True)
        sample = self.i.payload.sample
        read, write = single_port_ram(m, "window", len(sample), p.window)

        # Each kept sample replaces the oldest. The RAM is never cleared: until it is `full`, the rest reads as 0.
        oldest = Signal(range(p.window))
        full = Signal()
        due = Signal()  # A hop has ended, and the loading of its window has not begun.
        keep = every(m, p.decimation, moves(self.i), "since_kept")
        hop_done = every(m, p.hop, moves(self.i), "since_hop")
        m.d.comb += [write.data.eq(sample), write.en.eq(moves(self.i) & keep)]
        with m.If(write.en):
            _count(m, oldest, full)
        with m.If(moves(self.i) & hop_done):
            m.d.sync += due.eq(1)

        starting = Signal()
        with m.If(delayed(m, starting, "started")):  # The oldest sample is being read.
            m.d.sync += due.eq(0)
        peek, settled, inverted_mean = Const(0), Const(1), None
        if p.remove_mean:
            peek, settled, inverted_mean = self._mean(m, keep & full & ~due, write.en, read.data, starting)
        if p.decimation == 1:  # Writes in every cycle would leave the loader no turn at the RAM.
            settled &= ~delayed(m, write.en, "wrote")
        m.d.comb += self.i.ready.eq(~due & settled)

        # The loader starts at the oldest sample and moves at least as fast as new ones come, so they land behind it.
        pointer = register(len(oldest))
        written = register(1)  # The place under the pointer has held a sample since reset.
        swept = Signal(range(2 * p.window))
        sweep = Signal()
        lent = peek | write.en
        m.d.comb += read.addr.eq(Mux(lent, oldest, pointer))
        with m.If(sweep):
            m.d.sync += swept.eq(swept + 1)
            _count(m, pointer, written)

        with m.FSM():
            # The pointer follows the oldest sample, so that loading can start at once.
            with m.State("WAIT"):
                m.d.sync += [pointer.eq(oldest), written.eq(full)]
                with m.If(due):
                    m.d.comb += starting.eq(1)
                    m.next = "LOAD"
            # One sweep over the window and its padding. It lends the RAM to the running sum and to new samples.
            with m.State("LOAD"):
                m.d.comb += sweep.eq(~lent)
                with m.If(sweep & swept.all()):
                    m.next = "EMIT"
            # The transform has room for one frame, so the next waits for the last lag.
            with m.State("EMIT"), m.If(moves(self.o) & self.o.payload.last):
                m.next = "WAIT"

        self._pad(m, transform.i, read.data, inverted_mean, sweep=sweep, written=written, padding=swept[-1])
        (lag,), ends_word = regroup(m, transform.o, self.o, list(transform.o.payload), 1)
        m.d.comb += [self.o.payload.value.eq(lag), self.o.payload.last.eq(transform.last & ends_word)]
        return m

    def _pad(
        self,
        m: Module,
        sink: stream.Interface,
        fetched: Value,
        inverted_mean: Value | None,
        *,
        sweep: Value,
        written: Value,
        padding: Value,
    ) -> None:
        """Centre or blank each sample that is `fetched`, a cycle after the loader's three flags describe it."""
        padded = stream.Signature(1).create(path=("padded",))
        m.d.sync += padded.valid.eq(sweep)  # The transform is idle, so it takes each sample as it comes.
        was_padding = delayed(m, padding, "was_padding", reset_less=True)
        value = Mux(delayed(m, written, "was_written", reset_less=True), fetched, 0)
        if inverted_mean is not None:  # To subtract is to add the inverse and carry 1 in.
            value = (Cat(1, value) + Cat(1, inverted_mean).as_signed())[1:].as_signed()
        feed(m, padded, [Mux(was_padding, 0, value)], sink)

    def _mean(
        self, m: Module, replacing: Value, adding: Value, fetched: Value, starting: Value
    ) -> tuple[Value, Value, Value]:
        """A running sum of the window. Before a sample replaces the oldest, that one is read and taken off.

        Gives when to read it, whether the next sample may come, and the inverted mean as of `starting`.
        """
        sample = self.i.payload.sample
        total = Signal(range(self.params.window << len(sample)))
        subtracting = Signal()
        subtracted = Signal()
        peek = replacing & ~subtracting & ~subtracted
        m.d.sync += [subtracting.eq(peek), subtracted.eq(subtracting | (subtracted & ~adding))]
        term = Cat(Mux(subtracting, ~fetched, sample), subtracting).as_signed()
        with m.If(adding | subtracting):
            m.d.sync += total.eq((Cat(1, total) + Cat(subtracting, term).as_signed())[1:])
        inverted_mean = register(len(sample))
        with m.If(starting):
            m.d.sync += inverted_mean.eq(~total[-len(sample) :])
        return peek, subtracted | ~replacing, Cat(inverted_mean, 1)


def _count(m: Module, address: Signal, wrapped: Signal) -> None:
    """Step to the next address, and remember having passed the last."""
    following = address + 1
    m.d.sync += [address.eq(following), wrapped.eq(wrapped | following[-1])]
