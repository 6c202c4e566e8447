"""Lossy coder: four levels of integer lifting, a quantiser with a dead zone, and the range coder.

docs/reference/pgz.md gives every step. The filter, the dead zone and the contexts were tuned on the training half of
MIT-BIH. There the 13/7 filter did as well as CDF 9/7, and four levels better than five.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..timing import TimingContract
from ..words import Field, Floats, Ints, Layout, Words, flag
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

LEVELS = 4
BANDS = LEVELS + 1
"""The details of each level from the finest, and then the last level's approximation."""
GROUP = 1 << LEVELS
"""Samples for each approximation."""
FRACTION, GROWTH = 2, 2
"""Bits that a coefficient or a step has below a count, and that a coefficient has above a sample's range."""
LEAST_STEP = 1 << FRACTION
REACHES = (-3, -1, 0, 1, 3)
PREDICT, UPDATE, TAP_SHIFT = (2, -18, 32, -18, 2), (-1, 9, 32, 9, -1), 5
"""The weights at those distances, in 32nds. They make a detail of an odd sample, and smooth an even one."""
DETAIL_LAG, APPROXIMATION_LAG = 3, 6
"""Each even sample of a level completes the detail and the approximation this far behind it."""
ENDING_GROUPS = 9
"""A block's last sample is repeated until this many approximations have come, counting one that it gives itself."""
ROUNDING_SHIFT = 2
"""A quarter of the band's step is added before dividing, and not a half. That widens the bin of 0."""
SIZES, PLACES = 4, 8
"""Lengths of the level before, and places in a unary length, that have contexts of their own."""
CONTEXTS = Contexts(BANDS * SIZES * 2 * PLACES, EVEN_CHANCE, first_age=2)
SHORTEST_BLOCK = 2048
"""Of those for which the timing contract holds."""
_MOST_ROUNDING = 16
"""Each level's rounding adds under 1.2 to an approximation, which reaches a later coefficient at most threefold."""
_UNSETTLED_LEVELS = 7
"""In each band, those that can be other than 0 once the input is steady."""


@cache
def band_filters() -> list[Floats]:
    """For each band, the weights of the samples in one of its coefficients, but for rounding."""
    predict, update = (np.zeros(7) for _ in range(2))
    predict[np.add(REACHES, 3)], update[np.add(REACHES, 3)] = np.array([PREDICT, UPDATE]) / (1 << TAP_SHIFT)
    smooth = np.convolve(update - (np.arange(7) == 3), predict) + (np.arange(13) == 6)
    filters, so_far = [], np.ones(1)
    for level in range(LEVELS):
        detail, approximation = (np.kron(taps, np.arange(1 << level) == 0) for taps in (predict, smooth))
        filters.append(np.convolve(so_far, detail))
        so_far = np.convolve(so_far, approximation)
    return [np.trim_zeros(taps, "b") for taps in (*filters, so_far)]


@dataclass(frozen=True, kw_only=True)
class WaveletParams(StreamParams):
    sample_bits: int = 12
    """Width of a sample, 8 to 24."""
    step: int = 16
    """In counts: the default of `i_step`, and the finest for which the timing contract holds."""

    def check(self) -> None:
        self.require_range("sample_bits", 8, 24)
        self.require_range("step", 1, (1 << (self.sample_bits - FRACTION)) - 1)

    @property
    def coefficient_bits(self) -> int:
        """With the sign."""
        return self.sample_bits + FRACTION + GROWTH

    @property
    def i(self) -> Layout:
        step = "the quantiser's step in quarters of a count, from 4; read with a block's first sample"
        return Layout(
            sample=Field(self.sample_bits, "a sample"),
            last=flag("last sample of a block"),
            step=Field(self.sample_bits, step, setting=self.step << FRACTION),
        )

    @property
    def o(self) -> Layout:
        return CODED_BYTE

    @property
    def queue_samples(self) -> int:
        """They wait while a block is ended, and while `o` is held."""
        return 256

    @property
    def quiet_cycles(self) -> int:
        """For a level of 0, which waits only for its division."""
        return self.coefficient_bits + 4

    def largest_coefficient(self, band: int) -> int:
        """For any samples: full scale times the sum of the sizes of the band's weights, and the roundings."""
        return (
            math.ceil(abs(band_filters()[band]).sum() * (1 << (self.sample_bits - 1 + FRACTION)))
            + _MOST_ROUNDING
        )

    def level_cycles(self, band: int) -> float:
        """At most, to code one of this band, in the long run.

        A decision that learns takes at most 7 bits and a plain one 1. A narrowed interval can waste half as much again.
        """
        largest = self.largest_coefficient(band) * (1 + (band == LEVELS))
        length = (int(largest / (self.step * (BANDS - band))) + 1).bit_length()
        coding = (length + 1) * (DECISION_CYCLES + 1.5) + length * (DECISION_CYCLES + 0.25) + 2
        return max(coding, 2 * self.quiet_cycles)

    @property
    def sample_cycles(self) -> float:
        return sum(self.level_cycles(band) / 2 ** min(band + 1, LEVELS) for band in range(BANDS))

    @property
    def ending_cycles(self) -> int:
        """At most, from a block's last sample until the next block's first is lifted."""
        unsettled = _UNSETTLED_LEVELS * sum(
            self.level_cycles(band) - self.quiet_cycles for band in range(BANDS)
        )
        return math.ceil(ENDING_GROUPS * GROUP * self.quiet_cycles + unsettled) + CONTEXTS.count

    @property
    def latency(self) -> int:
        """A steady input costs so few bits that a whole queue of it may give no byte."""
        return self.queue_samples * 2 * self.quiet_cycles + 2 * self.ending_cycles

    @property
    def timing_contract(self) -> TimingContract:
        """For blocks of at least `SHORTEST_BLOCK` samples. The queue spreads a block's end over the next."""
        pace = math.ceil(self.sample_cycles + self.ending_cycles / SHORTEST_BLOCK)
        return TimingContract(rate_hz=360, pace=pace, longest_stall=self.ending_cycles)


@compiled()
def _lifted(row: Ints, centre: int, weights: tuple[int, ...]) -> int:
    total = 1 << (TAP_SHIFT - 1)
    for tap in range(len(REACHES)):
        total += weights[tap] * row[(centre + REACHES[tap]) % len(row)]
    return total >> TAP_SHIFT


@compiled()
def _transform(values: Ints, start: int, rows: Ints) -> Ints:
    """The band and the coefficient of each that these samples complete. `rows` has each level's latest samples."""
    found, count = np.empty((len(values) + BANDS, 2), dtype=np.int64), 0
    for n in range(len(values)):
        value = values[n]
        for level in range(LEVELS):
            row, place = rows[level], (start + n) >> level
            row[place % len(row)] = value
            if place & 1:
                break
            detail = row[(place - DETAIL_LAG) % len(row)] = _lifted(row, place - DETAIL_LAG, PREDICT)
            found[count, 0], found[count, 1], count = level, detail, count + 1
            value = _lifted(row, place - APPROXIMATION_LAG, UPDATE)
        else:
            found[count, 0], found[count, 1], count = LEVELS, value, count + 1
    return found[:count]


@compiled()
def _encode(bands: Ints, levels: Ints, sizes: Ints, contexts: Ints, interval: Ints) -> Ints:
    """Each level as its length in unary, its bits below the highest, and its sign. `sizes` has each band's last two."""
    output, count = np.empty(1024, dtype=np.int64), 0
    for n in range(len(levels)):
        if count + MOST_BYTES * 64 > len(output):
            output = np.concatenate((output, output))
        band, magnitude, length = bands[n], abs(levels[n]), 0
        while magnitude >> length:
            length += 1
        neighbour = band - 1 if band else 1
        busy = sizes[neighbour, 0] > 0 or sizes[neighbour, 1] > 1
        first = ((band * SIZES + sizes[band, 0]) * 2 + busy) * PLACES
        for zeros in range(length + 1):
            context = contexts[first + min(zeros, PLACES - 1)]
            count = decide_and_learn(int(zeros == length), context, interval, output, count)
        for place in range(length - 1):
            count = decide(magnitude >> place & 1, EVEN_CHANCE, interval, output, count)
        if length:
            count = decide(int(levels[n] < 0), EVEN_CHANCE, interval, output, count)
        sizes[band, 1], sizes[band, 0] = sizes[band, 0], min(length, SIZES - 1)
    return output[:count]


class _Block:
    def __init__(self, first: int, step: int) -> None:
        self._step, self._count, self._approximation = max(step, LEAST_STEP), 0, 0
        self._code, self._sizes = BlockCode(CONTEXTS), np.zeros((BANDS, 2), dtype=np.int64)
        # As if the first sample had always been there. Its details are 0, but for the two that are still to be made.
        self._rows = np.full((LEVELS, GROUP), first)
        self._rows[:, 1:-DETAIL_LAG:2] = 0

    def coded(self, values: Ints, ends: bool) -> Ints:
        if ends:
            to_a_group = -(self._count + len(values) - 1) % GROUP
            values = np.pad(values, (0, to_a_group + (ENDING_GROUPS - 1) * GROUP), "edge")
        bands, coefficients = _transform(values, self._count, self._rows).T
        steps = self._step * (BANDS - bands) >> FRACTION
        levels = np.sign(coefficients) * ((abs(coefficients) + (steps >> ROUNDING_SHIFT)) // steps)
        approximations = np.append(self._approximation, levels[bands == LEVELS])
        levels[bands == LEVELS], self._approximation = np.diff(approximations), approximations[-1]
        if not self._count:
            bands, levels = np.append(LEVELS, bands), np.append(self._step, levels)
        self._count += len(values)
        data = _encode(bands.copy(), levels, self._sizes, self._code.contexts, self._code.interval)
        return self._code.ended(data) if ends else data


class WaveletModel(Model[WaveletParams]):
    def __init__(self, params: WaveletParams) -> None:
        super().__init__(params)
        self._block: _Block | None = None

    def _advance(self, table: Ints) -> Words:
        words, pieces = self.params.i.from_table(table), [self.params.o.words()[:0]]
        for piece in filter(len, np.split(words, np.flatnonzero(words["last"]) + 1)):
            values, ends = (
                piece["sample"] - (1 << (self.params.sample_bits - 1)) << FRACTION,
                bool(piece["last"][-1]),
            )
            block = self._block or _Block(int(values[0]), int(piece["step"][0]))
            pieces.append(self.params.o.words(byte=block.coded(values, ends)))
            pieces[-1]["last"][-1:] = ends
            self._block = None if ends else block
        return np.concatenate(pieces)
