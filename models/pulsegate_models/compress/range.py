"""Lossless or bounded-error coder: the LMS predictor, and the range coder.

docs/reference/pgz.md gives every step. The constants were tuned on the training half of MIT-BIH.
"""

from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .blocks import by_blocks
from .predictor import TAPS, BlockPredictor
from .range_coder import (
    CODED_BYTE,
    DECISION_CYCLES,
    EVEN_CHANCE,
    MOST_BYTES,
    BlockCode,
    Contexts,
    decide,
    decide_and_learn,
)

SCALE_BITS, SCALE_FRACTION = 7, 4
"""The expected rank is halved until it has so many bits. Without the lowest, it chooses the probabilities."""
PLACES = 8
"""The places in a unary number that have probabilities of their own. Later ones share the last."""
CONTEXTS = Contexts(2 * 2 * PLACES << (SCALE_BITS - SCALE_FRACTION), EVEN_CHANCE // 2, first_age=16)
ESCAPE = 31
"""This many zeros in place of a unary number mean that its bits follow."""


@dataclass(frozen=True, kw_only=True)
class RangeParams(StreamParams):
    sample_bits: int = 12
    """Width of a sample, 8 to 24."""
    max_error: int = 0
    """The largest error of a decoded sample, in counts; 0 is lossless."""

    def check(self) -> None:
        self.require_range("sample_bits", 8, 24)
        self.require_range("max_error", 0, 1 << (self.sample_bits - 2))

    @property
    def i(self) -> Layout:
        return Layout(sample=Field(self.sample_bits, "a sample"), last=flag("last sample of a block"))

    @property
    def o(self) -> Layout:
        return CODED_BYTE

    @property
    def code_cycles(self) -> int:
        """At most, for one sample: its decisions with their bytes, and 5 to start and end."""
        return (DECISION_CYCLES + MOST_BYTES) * (ESCAPE + self.sample_bits) + 5

    @property
    def sample_cycles(self) -> int:
        """For the predictor, and for the quantiser if there is one."""
        return 2 * TAPS + 6 + (self.sample_bits + 2) * bool(self.max_error)

    @property
    def latency(self) -> int:
        return 2 * (CONTEXTS.count + self.code_cycles) + 8 * TAPS

    @property
    def timing_contract(self) -> TimingContract:
        """The first sample of a block waits for the code before it, and for the contexts to be cleared."""
        return TimingContract.every_word(SAMPLE_RATE, self.code_cycles + CONTEXTS.count)


@compiled()
def _encode(misses: Ints, contexts: Ints, interval: Ints, bits: int) -> Ints:
    output, count = np.empty(1024, dtype=np.int64), 0
    for n in range(misses.shape[1]):
        if count + MOST_BYTES * (ESCAPE + bits) > len(output):
            output = np.concatenate((output, output))
        rest, scale, rising, low_bits = misses[0, n], misses[1, n], misses[2, n], 0
        while scale >> SCALE_BITS:
            count = decide(rest & 1, EVEN_CHANCE, interval, output, count)
            rest, scale, low_bits = rest >> 1, scale >> 1, low_bits + 1
        first = (((scale >> SCALE_FRACTION) * 2 + rising) * 2 + (low_bits > 0)) * PLACES
        for zeros in range(min(rest + 1, ESCAPE)):
            context = contexts[first + min(zeros, PLACES - 1)]
            count = decide_and_learn(int(zeros == rest), context, interval, output, count)
        if rest >= ESCAPE:
            for place in range(bits - low_bits):
                count = decide(rest >> place & 1, EVEN_CHANCE, interval, output, count)
    return output[:count]


class RangeModel(Model[RangeParams]):
    def __init__(self, params: RangeParams) -> None:
        super().__init__(params)
        self._restart()

    def _restart(self) -> None:
        self._predictor = BlockPredictor(self.params.sample_bits, max_error=self.params.max_error)
        self._code = BlockCode(CONTEXTS)

    def _advance(self, table: Ints) -> Words:
        return by_blocks(self.params, table, self._block)

    def _block(self, samples: Ints, ends: bool) -> Ints:
        misses = self._predictor.misses(samples)
        data = _encode(misses, self._code.contexts, self._code.interval, self.params.sample_bits)
        if ends:
            data = self._code.ended(data)
            self._restart()
        return data
