"""The binary range coder that the `range` and `wavelet` compressors share. It learns the chances of its contexts.

docs/reference/pgz.md gives every step.
"""

from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..words import Field, Ints, Layout, flag

CHANCE_BITS = 16
"""A chance is the probability of a one, as a fraction of so many bits."""
EVEN_CHANCE = 1 << (CHANCE_BITS - 1)
LAST_AGE = 256
"""A context's age counts its uses. Its chance moves by about one part in its age, so it learns fast at first."""
INTERVAL_BITS = 24
TOP_BYTE = INTERVAL_BITS - 8
WIDTH_SHIFT = 8
"""The interval's width loses these bits, so that its product with a chance fits one 16-bit multiplier."""
MOST_BYTES = INTERVAL_BITS // 8
"""That one decision can give."""
DECISION_CYCLES = 3
"""In the RTL, and one more for each byte."""
CODED_BYTE = Layout(
    byte=Field(8, "the compressed data, highest byte first"), last=flag("last byte of a block")
)


@dataclass(frozen=True)
class Contexts:
    """How many a compressor has, and how each starts a block."""

    count: int
    first_chance: int
    first_age: int


@compiled()
def decide(bit: int, chance: int, interval: Ints, output: Ints, count: int) -> int:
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
def decide_and_learn(bit: int, context: Ints, interval: Ints, output: Ints, count: int) -> int:
    """With the chance of `context`, which is a chance and an age. The chance then moves towards what happened."""
    chance, age = context[0], context[1]
    count = decide(bit, chance, interval, output, count)
    change, context[1] = (1 << CHANCE_BITS) - 1 - chance if bit else chance, min(age + 1, LAST_AGE)
    while age:
        change, age = change >> 1, age >> 1
    context[0] += change if bit else -change
    return count


class BlockCode:
    """The coder's state in one block."""

    def __init__(self, contexts: Contexts) -> None:
        self.contexts = np.tile([contexts.first_chance, contexts.first_age], (contexts.count, 1))
        self.interval = np.array([0, (1 << INTERVAL_BITS) - 1])

    def ended(self, data: Ints) -> Ints:
        """The ends differ in their top bytes, so the higher one, with zeros after it, lies between them."""
        return np.append(data, self.interval[1] >> TOP_BYTE)
