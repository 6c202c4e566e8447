"""Autocorrelation of a sliding window, on one FFT that is used forwards and then backwards."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from pulsegate_models.dsp.correlator import GUARD_BITS, CorrelatorParams

from ..parts import block_ram, every, register
from ..streams import StreamCore, handshake, moves
from .fft import Fft


class Correlator(StreamCore[CorrelatorParams]):
    """Gives `2 * window` words after every `hop` samples, and takes no sample until they have left."""

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.fft = fft = Fft(p.fft)
        sample = self.i.payload.sample
        window = block_ram(m, "window", len(sample), p.window)
        read, write = window.read_port(), window.write_port()

        # Every sweep is a whole number of turns, so one pointer serves: it ends on the oldest sample again.
        pointer = Signal(range(p.window))
        swept = Signal(range(2 * p.window))
        sweep, fetched, padding = Signal(), Signal(), register(1)
        m.d.comb += [read.addr.eq(pointer), write.addr.eq(pointer), read.en.eq(sweep)]
        with m.If(sweep | write.en):
            m.d.sync += pointer.eq(pointer + 1)
        with m.If(sweep):
            m.d.sync += [swept.eq(swept + 1), padding.eq(swept[-1])]

        total = Signal(len(sample) + len(pointer))
        mean = total[len(pointer) :] if p.remove_mean else 0
        keep = every(m, p.decimation, moves(self.i), "since_kept")
        hop_done = every(m, p.hop, moves(self.i), "since_hop")

        squaring = Signal()
        power, power_valid = self._power(m, fft, squaring)
        m.d.comb += [self.o.payload.value.eq(fft.o.payload.re), self.o.payload.last.eq(fft.o.payload.last)]
        frame_read = moves(fft.o) & fft.o.payload.last

        with m.If(fetched):
            m.d.comb += [fft.i.valid.eq(1), fft.i.payload.re.eq(Mux(padding, 0, read.data - mean))]
        with m.Else():
            m.d.comb += [fft.i.valid.eq(power_valid), fft.i.payload.re.eq(power), fft.i.payload.inverse.eq(1)]
        with m.If(fft.i.ready):
            m.d.sync += fetched.eq(0)

        with m.FSM():
            with m.State("CLEAR"):
                m.d.comb += [sweep.eq(1), write.en.eq(1)]
                with m.If(swept.all()):
                    m.next = "TAKE"
            with m.State("TAKE"):
                m.d.comb += [self.i.ready.eq(1), write.en.eq(self.i.valid & keep), write.data.eq(sample)]
                m.d.sync += total.eq(0)
                with m.If(self.i.valid & hop_done):
                    m.next = "SUM" if p.remove_mean else "LOAD"
            if p.remove_mean:
                with m.State("SUM"):
                    m.d.comb += sweep.eq(1)
                    with m.If(swept[-1]):
                        m.d.sync += total.eq(total + read.data)
                    with m.If(swept.all()):
                        m.next = "LOAD"
            with m.State("LOAD"), m.If(fft.i.ready | ~fetched):
                m.d.comb += sweep.eq(1)
                m.d.sync += fetched.eq(1)
                with m.If(swept.all()):
                    m.next = "SQUARE"
            with m.State("SQUARE"):
                m.d.comb += squaring.eq(1)
                with m.If(frame_read):
                    m.next = "EMIT"
            with m.State("EMIT"):
                handshake(m, fft.o, self.o)
                with m.If(frame_read):
                    m.next = "TAKE"
        return m

    def _power(self, m: Module, fft: Fft, squaring: Value) -> tuple[Value, Value]:
        """Squared magnitudes on one multiplier, two cycles each.

        The FFT takes word k of a frame once result k has left it, so this pipeline is never held up.
        """
        p = self.params
        spectrum = fft.o.payload
        operand, square = register(signed(p.data_bits)), register(2 * p.data_bits - 1)
        total = register(len(square) - p.square_shift + 1)
        imaginary = Signal(4)  # Where in the pipeline an imaginary part is.
        m.d.sync += [
            imaginary.eq(Cat(squaring & fft.o.valid & ~imaginary[0], imaginary)),
            operand.eq(Mux(imaginary[0], spectrum.im, spectrum.re) << spectrum.headroom),
            square.eq(operand * operand),
            total.eq(Mux(imaginary[2], total, 1 << (GUARD_BITS - 1)) + square[p.square_shift :]),
        ]
        m.d.comb += fft.o.ready.eq(imaginary[0])
        power, bits = total[GUARD_BITS:], p.data_bits - 2
        return power[:bits] | power[bits:].any().replicate(bits), imaginary[3]
