"""Turns each quantised coefficient into binary decisions for the range coder."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.compress import wavelet as k
from pulsegate_models.compress.wavelet import WaveletParams

from ..parts import register
from ..streams import stream_of
from .lifting import band_words
from .range_coder import RangeCoder


class LevelCode(wiring.Component):
    """A level's length in unary, at learnt chances; then its bits below the highest and its sign, at even ones.

    i   in    A level in `value`, its `band`, and `last`, which ends a block.
    o   out   Each `byte` of the code.

    The context is the band, the length of its level before, and whether a neighbouring band is busy. That is the
    next finer one, which has seen a QRS complex first.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, params: WaveletParams) -> None:
        self.params = params
        super().__init__({"i": In(stream_of(band_words(params))), "o": Out(stream_of(params.o))})

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.i.payload
        m.submodules.coder = coder = RangeCoder(k.CONTEXTS)
        wiring.connect(m, coder.o, wiring.flipped(self.o))
        decision = coder.i.payload
        magnitude = register(len(word.value) - 1)
        uncounted = register(len(magnitude))  # It loses a bit for each zero of the unary length.
        is_counted = register(1)
        negative = register(1)
        last = register(1)
        band = register(len(word.band))
        place = register(range(k.PLACES))

        sizes = Array(Signal(range(k.SIZES), name=f"size_{n}") for n in range(k.BANDS))
        busy = Array(Signal(name=f"busy_{n}") for n in range(k.BANDS))
        neighbours = Array(busy[n - 1 if n else 1] for n in range(k.BANDS))
        m.d.comb += decision.context.eq(Cat(place, neighbours[band], sizes[band], band))

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [magnitude.eq(abs(word.value)), uncounted.eq(abs(word.value))]
                m.d.sync += [is_counted.eq(word.value == 0), negative.eq(word.value < 0)]
                m.d.sync += [band.eq(word.band), last.eq(word.last), place.eq(0)]
                with m.If(self.i.valid):
                    m.next = "LENGTH"
            with m.State("LENGTH"):
                m.d.comb += [coder.i.valid.eq(1), decision.bit.eq(is_counted)]
                with m.If(coder.i.ready & ~is_counted):
                    m.d.sync += [uncounted.eq(uncounted >> 1), is_counted.eq(~uncounted[1:].any())]
                    m.d.sync += place.eq(place + ~place.all())
                with m.Elif(coder.i.ready):
                    m.d.sync += sizes[band].eq(Mux(place < k.SIZES, place, k.SIZES - 1))
                    m.d.sync += busy[band].eq(place.any() | (sizes[band] > 1))
                    m.next = "DONE"
                    with m.If(place.any()):
                        m.next = "BITS"
            # The highest bit is always a one, so the sign goes in its place.
            with m.State("BITS"):
                is_highest = ~magnitude[1:].any()
                m.d.comb += [coder.i.valid.eq(1), decision.plain.eq(1)]
                m.d.comb += decision.bit.eq(Mux(is_highest, negative, magnitude[0]))
                with m.If(coder.i.ready):
                    m.d.sync += magnitude.eq(magnitude >> 1)
                    with m.If(is_highest):
                        m.next = "DONE"
            with m.State("DONE"):
                m.d.comb += [coder.i.valid.eq(last), decision.flush.eq(1)]
                with m.If(last):
                    m.d.sync += Cat(*sizes, *busy).eq(0)
                with m.If(~last | coder.i.ready):
                    m.next = "IDLE"
        return m
