"""Lossless or bounded-error coder: the LMS predictor, and a binary range coder that learns its probabilities.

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

SCALE_BITS, SCALE_FRACTION = 7, 4
"""The expected rank is halved until it has so many bits. Without the lowest, it chooses the probabilities."""
PLACES = 8
"""The places in a unary number that have probabilities of their own. Later ones share the last."""
CONTEXTS = 2 * 2 * PLACES << (SCALE_BITS - SCALE_FRACTION)
ESCAPE = 31
"""This many zeros in place of a unary number mean that its bits follow."""
CHANCE_BITS = 16
"""A chance is the probability of a one, as a fraction of so many bits."""
EVEN_CHANCE, FIRST_CHANCE = 1 << (CHANCE_BITS - 1), 1 << (CHANCE_BITS - 2)
FIRST_AGE, LAST_AGE = 16, 256
"""A context's age counts its uses. Its chance moves by about one part in its age, so it learns fast at first."""
INTERVAL_BITS = 24
TOP_BYTE = INTERVAL_BITS - 8
WIDTH_SHIFT = 8
"""The interval's width loses these bits, so that its product with a chance fits one 16-bit multiplier."""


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
        return Layout(
            byte=Field(8, "the compressed data, highest byte first"), last=flag("last byte of a block")
        )

    @property
    def code_cycles(self) -> int:
        """At most, for one sample: 8 for a decision that learns, 6 for a plain bit, and 5 to start and end."""
        return 8 * ESCAPE + 6 * self.sample_bits + 5

    @property
    def latency(self) -> int:
        return 2 * (CONTEXTS + self.code_cycles) + 8 * TAPS

    @property
    def timing_contract(self) -> TimingContract:
        """The first sample of a block waits for the code before it, and for the contexts to be cleared."""
        return TimingContract.every_word(SAMPLE_RATE, self.code_cycles + CONTEXTS)


@compiled()
def _decide(bit: int, chance: int, interval: Ints, output: Ints, count: int) -> int:
    """Keep the bit's part of the interval. A byte leaves once both ends agree on it, so there is never a carry."""
    low, high = interval[0], interval[1]
    split = low + (((high - low) >> WIDTH_SHIFT) * chance >> (CHANCE_BITS - WIDTH_SHIFT))
    low, high = (low, split) if bit else (split + 1, high)
    while low >> TOP_BYTE == high >> TOP_BYTE:
        output[count], count = low >> TOP_BYTE, count + 1
        low, high = low % (1 << TOP_BYTE) << 8, high % (1 << TOP_BYTE) << 8 | 0xFF
    interval[0], interval[1] = low, high
    return count


@compiled()
def _encode(misses: Ints, chances: Ints, ages: Ints, interval: Ints, bits: int) -> Ints:
    output, count = np.empty(1024, dtype=np.int64), 0
    for n in range(misses.shape[1]):
        if count + INTERVAL_BITS // 8 * (ESCAPE + bits) > len(output):
            output = np.concatenate((output, output))
        rest, scale, rising, low_bits = misses[0, n], misses[1, n], misses[2, n], 0
        while scale >> SCALE_BITS:
            count = _decide(rest & 1, EVEN_CHANCE, interval, output, count)
            rest, scale, low_bits = rest >> 1, scale >> 1, low_bits + 1
        first = (((scale >> SCALE_FRACTION) * 2 + rising) * 2 + (low_bits > 0)) * PLACES
        for zeros in range(min(rest + 1, ESCAPE)):
            context, stop = first + min(zeros, PLACES - 1), int(zeros == rest)
            count = _decide(stop, chances[context], interval, output, count)
            change, age = (
                (1 << CHANCE_BITS) - 1 - chances[context] if stop else chances[context],
                ages[context],
            )
            while age:
                change, age = change >> 1, age >> 1
            chances[context] += change if stop else -change
            ages[context] = min(ages[context] + 1, LAST_AGE)
        if rest >= ESCAPE:
            for place in range(bits - low_bits):
                count = _decide(rest >> place & 1, EVEN_CHANCE, interval, output, count)
    return output[:count]


class RangeModel(Model[RangeParams]):
    def __init__(self, params: RangeParams) -> None:
        super().__init__(params)
        self._restart()

    def _restart(self) -> None:
        self._predictor = BlockPredictor(self.params.sample_bits, max_error=self.params.max_error)
        self._chances, self._ages = np.full(CONTEXTS, FIRST_CHANCE), np.full(CONTEXTS, FIRST_AGE)
        self._interval = np.array([0, (1 << INTERVAL_BITS) - 1])

    def _advance(self, table: Ints) -> Words:
        return by_blocks(self.params, table, self._block)

    def _block(self, samples: Ints, ends: bool) -> Ints:
        misses = self._predictor.misses(samples)
        data = _encode(misses, self._chances, self._ages, self._interval, self.params.sample_bits)
        if ends:
            # The ends differ in their top bytes, so the higher one, with zeros after it, lies between them.
            data = np.append(data, self._interval[1] >> TOP_BYTE)
            self._restart()
        return data
