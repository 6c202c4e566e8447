"""Slope compressor. Samples wait in a ring, which is read once to choose a frame and once to fill it."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, signed

from pulsegate_models.compress.slope import (
    FRAME_BITS,
    LOOKAHEAD,
    PACKED,
    RAW_HEADER,
    RAW_RUN,
    SAMPLE_BITS,
    SlopeParams,
)

from ..parts import block_ram, register
from ..streams import StreamCore


class Slope(StreamCore[SlopeParams]):
    """A frame leaves once six samples are waiting, or after `last`. It takes at most 23 cycles."""

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        ring = block_ram(m, "ring", SAMPLE_BITS, RAW_RUN + LOOKAHEAD)
        read, write = ring.read_port(), ring.write_port()
        oldest = Signal(3)
        waiting = Signal(range(LOOKAHEAD + 1))
        flushing = Signal()
        m.d.comb += [write.addr.eq(oldest + waiting), write.data.eq(self.i.payload.sample)]

        # A pass starts two samples back. At step n the residual is that of waiting sample n - 4.
        step = Signal(range(LOOKAHEAD + 4))
        sample = register(SAMPLE_BITS)
        slope = register(signed(SAMPLE_BITS + 1))
        residual = register(signed(SAMPLE_BITS + 2))
        new_slope = read.data - sample
        m.d.comb += read.addr.eq(oldest - RAW_RUN + step)
        m.d.sync += [step.eq(0), sample.eq(read.data), slope.eq(new_slope), residual.eq(new_slope - slope)]

        sent = Signal(range(p.raw_interval + LOOKAHEAD))
        possible = Signal(len(PACKED))
        frame = register(FRAME_BITS)
        used = Signal(range(LOOKAHEAD + 1))
        m.d.comb += [self.o.payload.frame.eq(frame), self.o.payload.last.eq(flushing & (waiting == used))]

        with m.FSM():
            with m.State("FILL"):
                m.d.sync += possible.eq(Cat(waiting >= kind.residuals for kind in PACKED))
                with m.If(sent >= p.raw_interval):
                    m.d.sync += [sent.eq(0), possible.eq(0)]
                with m.Elif(sent < RAW_RUN):
                    m.d.sync += possible.eq(0)
                with m.If(flushing | (waiting == LOOKAHEAD)):
                    m.next = "CHOOSE"
                with m.Else():
                    m.d.comb += [self.i.ready.eq(1), write.en.eq(self.i.valid)]
                    with m.If(self.i.valid):
                        m.d.sync += [waiting.eq(waiting + 1), flushing.eq(self.i.payload.last)]
            with m.State("CHOOSE"):
                for n, kind in enumerate(PACKED):
                    spare = residual[kind.bits - 1 :]
                    with m.If((step >= 4) & (step < 4 + kind.residuals) & spare.any() & ~spare.all()):
                        m.d.sync += possible[n].eq(0)
                with m.If(step == LOOKAHEAD + 3):
                    m.next = "PACK"
                with m.Else():
                    m.d.sync += step.eq(step + 1)
            with m.State("PACK"):
                m.d.sync += [used.eq(1), frame.eq(Cat(sample, Const(RAW_HEADER, 4)))]
                for n, kind in reversed(list(enumerate(PACKED))):
                    payload = kind.residuals * kind.bits
                    shifted = Cat(residual[: kind.bits], frame)[:payload]
                    with m.If(possible[n]):
                        m.d.sync += [used.eq(kind.residuals), frame.eq(Cat(shifted, Const(kind.header, 4)))]
                with m.If(step == used + 3):
                    m.next = "OUTPUT"
                with m.Else():
                    m.d.sync += step.eq(step + 1)
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += [oldest.eq(oldest + used), waiting.eq(waiting - used), sent.eq(sent + used)]
                    with m.If(self.o.payload.last):
                        m.d.sync += [flushing.eq(0), sent.eq(0)]
                    m.next = "FILL"
        return m
