"""A neural network small enough for a sequencer: one hidden layer, and weights that are powers of two."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from operator import mul

import numpy as np

from ..compiled import compiled
from ..words import Ints

OCTAVE = 16
"""Steps of `log_scale` in a factor of two."""
LARGEST_WEIGHT = 64
WEIGHTS = (0, *(sign << bits for bits in range(LARGEST_WEIGHT.bit_length()) for sign in (1, -1)))
"""What a weight or a gain may be."""
BIAS_INPUTS = (497, 290, 188, 11)
"""A bias is a weighted sum of these constants. They were picked to leave only small gaps between such sums."""
UNIT_SHIFT, LARGEST_UNIT, OUTPUT_SHIFT = 5, 511, 3


@cache
def bias_weights() -> dict[int, tuple[int, ...]]:
    """Each value that a bias may have, with the weights that make it."""
    return {sum(map(mul, terms, BIAS_INPUTS)): terms for terms in product(WEIGHTS, repeat=len(BIAS_INPUTS))}


@compiled()
def log_scale(value: int) -> int:
    """About 16 (log2(value) - 3), from the leading five bits. Below 32 it is the value itself.

    On this scale a ratio is a difference, so a network can weigh ratios without dividing.
    """
    octaves = 0
    while value >= 2 * OCTAVE:
        value, octaves = value >> 1, octaves + OCTAVE
    return octaves + value


@dataclass(frozen=True)
class Network:
    """A hidden unit is (bias + weights . inputs) / 32, cut to 0 to 511. The output is (gains . units) / 8."""

    weights: dict[str, tuple[int, ...]]
    """For each input, by name: its weight in each hidden unit."""
    biases: tuple[int, ...]
    gains: tuple[int, ...] | tuple[tuple[int, ...], ...]
    """Of each unit. A network with several outputs has a row of them for each."""

    @property
    def outputs(self) -> int:
        return len(np.atleast_2d(self.gains))

    @cached_property
    def table(self) -> Ints:
        """For `evaluate`. A row for each unit: weights, bias, gains."""
        gains = np.atleast_2d(self.gains)
        return np.column_stack([*self.weights.values(), self.biases, *gains]).astype(np.int64)


@compiled()
def evaluate_each(table: Ints, inputs: Ints, outputs: Ints) -> None:
    outputs[:] = 0
    for row in table:
        drive = row[len(inputs)]
        for n in range(len(inputs)):
            drive += row[n] * inputs[n]
        for n in range(len(outputs)):
            outputs[n] += row[len(inputs) + 1 + n] * min(max(drive >> UNIT_SHIFT, 0), LARGEST_UNIT)
    outputs >>= OUTPUT_SHIFT


@compiled()
def evaluate(table: Ints, inputs: Ints) -> int:
    """For a network with one output."""
    output = np.empty(1, dtype=np.int64)
    evaluate_each(table, inputs, output)
    return output[0]
