"""Lossless or bounded-error coder.

i --> Predictor --> rank --> RangeCode --> decisions --> RangeCoder --> o
       |     ^
  ResidualQuantiser, if there is a `max_error`
"""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from pulsegate_models.compress.range import RangeParams

from ..streams import StreamCore
from .predictor import Predictor
from .range_code import RangeCode


class Range(StreamCore[RangeParams]):
    """Predicts each sample as the Rice coder does, and sends the miss in an adaptive binary range code.

    i   in    `sample`, unsigned. `last` ends a block, which decodes on its own.
    o   out   Each `byte` of the code, with `last` on the final one of a block.

    A sample stays on `i` for 38 cycles, and `sample_bits` + 2 more with a `max_error`, or until the code before it is
    written. A byte comes once no later sample can change it. A reset and each block cost 256 cycles more.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.code = code = RangeCode(self.params)
        wiring.connect(m, code.o, wiring.flipped(self.o))
        predictor = Predictor(m, self.i, code.i, max_error=self.params.max_error)
        m.d.comb += [
            code.i.payload.rank.eq(predictor.rank),
            code.i.payload.expected.eq(predictor.expected),
            code.i.payload.rising.eq(predictor.rising),
            code.i.payload.last.eq(self.i.payload.last),
        ]
        return m
