"""Adaptive lossless coder: a normalised sign-error LMS predictor and a Golomb-Rice code.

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
from .predictor import MEAN_FRACTION, TAPS, BlockPredictor

ESCAPE = 12
"""This many zeros in place of a unary number mean that its bits follow."""


@dataclass(frozen=True, kw_only=True)
class RiceParams(StreamParams):
    sample_bits: int = 12
    """Width of a sample, 8 to 24."""
    channels: int = 1
    """Channels, whose samples come in turn."""

    def check(self) -> None:
        self.require_range("sample_bits", 8, 24)
        self.require_range("channels", 1, 16)

    @property
    def worst_bits(self) -> int:
        """For one sample."""
        return self.sample_bits + ESCAPE

    @property
    def sample_cycles(self) -> int:
        """At most: two passes over the taps, or the longest code at a cycle for each bit and each byte."""
        return max(2 * TAPS + 6, self.worst_bits + -(-self.worst_bits // 8) + 4)

    @property
    def i(self) -> Layout:
        return Layout(sample=Field(self.sample_bits, "a sample"), last=flag("last sample of a block"))

    @property
    def o(self) -> Layout:
        return Layout(
            byte=Field(8, "the compressed data, filled from bit 0"), last=flag("last byte of a block")
        )

    @property
    def latency(self) -> int:
        return 4 * TAPS * self.channels + 16 * TAPS + 4 * self.worst_bits

    @property
    def timing_contract(self) -> TimingContract:
        """The first sample of a block waits for the weights to be cleared."""
        clearing = 2 * TAPS * self.channels
        return TimingContract.every_word(SAMPLE_RATE * self.channels, clearing + self.sample_cycles)


@compiled()
def _encode(ranks: Ints, expected: Ints, carry: Ints, bits: int) -> Ints:
    """`carry` holds the bits of the unfinished byte and their number."""
    pending, filled = carry
    output, count = np.empty(len(ranks) * (bits + ESCAPE) // 8 + 2, dtype=np.int64), 0
    for n, rank in enumerate(ranks):
        low_bits = 0
        while expected[n] >> (MEAN_FRACTION + 1 + low_bits) and low_bits < bits - 1:
            low_bits += 1
        high = rank >> low_bits
        code, length = (1 << high, high + 1) if high < ESCAPE else (high << ESCAPE, ESCAPE + bits - low_bits)
        pending |= (rank & ((1 << low_bits) - 1) | code << low_bits) << filled
        filled += low_bits + length
        while filled > 8:  # A full byte waits, since it may turn out to be the block's last.
            output[count], pending, filled, count = pending & 0xFF, pending >> 8, filled - 8, count + 1
    carry[:] = (pending, filled)
    return output[:count]


class RiceModel(Model[RiceParams]):
    def __init__(self, params: RiceParams) -> None:
        super().__init__(params)
        self._restart()

    def _restart(self) -> None:
        self._predictor = BlockPredictor(self.params.sample_bits, channels=self.params.channels)
        self._carry = np.zeros(2, dtype=np.int64)

    def _advance(self, table: Ints) -> Words:
        return by_blocks(self.params, table, self._block)

    def _block(self, samples: Ints, ends: bool) -> Ints:
        ranks, expected, _ = self._predictor.misses(samples)
        data = _encode(ranks, expected, self._carry, self.params.sample_bits)
        if ends:
            data = np.append(data, self._carry[0])
            self._restart()
        return data
