"""Turns each rank into binary decisions for the range coder."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.compress import range as k
from pulsegate_models.compress.predictor import MEAN_FRACTION
from pulsegate_models.compress.range import RangeParams
from pulsegate_models.words import Field, Layout, flag

from ..parts import register
from ..streams import stream_of
from .range_coder import RangeCoder


class RangeCode(wiring.Component):
    """The low bits of `rank` at even chances, then the rest in unary or, from `ESCAPE` on, in binary after that.

    i   in    `rank`, with `expected` and `rising` from the predictor, and `last`, which ends a block.
    o   out   Each `byte` of the code.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, params: RangeParams) -> None:
        self.params = params
        bits = params.sample_bits
        expected = Field(bits + MEAN_FRACTION + 1, "")
        word = Layout(rank=Field(bits, ""), expected=expected, rising=flag(""), last=flag(""))
        super().__init__({"i": In(stream_of(word)), "o": Out(stream_of(params.o))})

    def elaborate(self, platform: Any) -> Module:
        m, word, bits = Module(), self.i.payload, self.params.sample_bits
        m.submodules.coder = coder = RangeCoder(k.CONTEXTS)
        wiring.connect(m, coder.o, wiring.flipped(self.o))
        decision = coder.i.payload
        rest = register(bits)
        scale = register(len(word.expected))
        rising = register(1)
        last = register(1)
        shifted = register(range(bits + 1))
        zeros = register(range(k.ESCAPE + 1))
        stop = register(1)
        place = Mux(zeros < k.PLACES, zeros, k.PLACES - 1)[: (k.PLACES - 1).bit_length()]
        m.d.comb += decision.context.eq(
            Cat(place, shifted.any(), rising, scale[k.SCALE_FRACTION : k.SCALE_BITS])
        )

        with m.FSM():
            # The word is copied, so that the predictor can learn while its code is written.
            with m.State("IDLE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [rest.eq(word.rank), scale.eq(word.expected), rising.eq(word.rising)]
                m.d.sync += [last.eq(word.last), shifted.eq(0), zeros.eq(0)]
                with m.If(self.i.valid):
                    m.next = "BINARY"
            # Low bits leave until the scale is small, and all the others after an escape.
            with m.State("BINARY"):
                m.d.comb += [decision.bit.eq(rest[0]), decision.plain.eq(1)]
                with m.If(shifted == bits):
                    m.next = "DONE"
                with m.Elif(~scale[k.SCALE_BITS :].any() & (zeros != k.ESCAPE)):
                    m.d.sync += stop.eq(rest == zeros)
                    m.next = "UNARY"
                with m.Else():
                    m.d.comb += coder.i.valid.eq(1)
                    with m.If(coder.i.ready):
                        m.d.sync += [rest.eq(rest >> 1), scale.eq(scale >> 1), shifted.eq(shifted + 1)]
            # Zeros up to the number, then a one.
            with m.State("UNARY"):
                m.d.comb += [coder.i.valid.eq(1), decision.bit.eq(stop)]
                with m.If(coder.i.ready):
                    m.d.sync += zeros.eq(zeros + 1)
                    with m.If(stop):
                        m.next = "DONE"
                    with m.Else():
                        m.next = "BINARY"
            with m.State("DONE"):
                m.d.comb += [coder.i.valid.eq(last), decision.flush.eq(1)]
                with m.If(~last | coder.i.ready):
                    m.next = "IDLE"
        return m
