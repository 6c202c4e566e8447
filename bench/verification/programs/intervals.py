"""Bounds on the values in a sequencer's RAM and accumulator, over every path to one instruction."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import ceil, floor
from typing import Self

from pulsegate_hdl.sequencer.instructions import WORDS

Number = int | Fraction
Interval = tuple[int, int]
"""The least and the greatest value."""
ANY = (WORDS[0], WORDS[-1])


def hull(a: Interval, b: Interval) -> Interval:
    return a if a is b else (min(a[0], b[0]), max(a[1], b[1]))


def overlap(a: Interval, b: Interval) -> Interval:
    """Its ends are in the wrong order if there is none."""
    return max(a[0], b[0]), min(a[1], b[1])


def is_within(a: Interval, b: Interval) -> bool:
    return b[0] <= a[0] and a[1] <= b[1]


def widened(old: Interval, new: Interval) -> Interval:
    """An end that has moved goes on to a power of two, so that a loop soon settles."""
    low = old[0] if new[0] >= old[0] else 0 if new[0] >= 0 else -1 << (~new[0]).bit_length()
    high = old[1] if new[1] <= old[1] else (1 << max(new[1], 0).bit_length()) - 1
    return low, high


@dataclass(frozen=True)
class Sum:
    """A weighted sum of words, plus a `rest`. Plain intervals would find no bound for `x + (y - x >> 3)`."""

    bounds: Interval
    rest: tuple[Number, Number]
    weights: dict[int, Number] = field(default_factory=dict)
    """By address."""

    @classmethod
    def within(cls, bounds: Interval) -> Self:
        return cls(bounds, bounds)

    @classmethod
    def word(cls, address: int, ram: list[Interval]) -> Self:
        return cls(ram[address], (0, 0), {address: 1})

    def __neg__(self) -> "Sum":
        weights = {address: -weight for address, weight in self.weights.items()}
        return Sum((-self.bounds[1], -self.bounds[0]), (-self.rest[1], -self.rest[0]), weights)

    def __rshift__(self, bits: int) -> "Sum":
        scale, (low, high) = Fraction(1, 1 << bits), self.bounds
        weights: dict[int, Number] = {address: weight * scale for address, weight in self.weights.items()}
        rounding = 1 - scale
        return Sum(
            (low >> bits, high >> bits), (self.rest[0] * scale - rounding, self.rest[1] * scale), weights
        )

    def __and__(self, mask: "Sum") -> "Sum":
        if mask.bounds == (-1, -1):
            return self
        return Sum.within((0, mask.bounds[1]) if mask.bounds[0] >= 0 else ANY)

    def plus(self, other: "Sum", ram: list[Interval]) -> "Sum":
        weights = self.weights | {at: self.weights.get(at, 0) + w for at, w in other.weights.items()}
        total = Sum(
            (self.bounds[0] + other.bounds[0], self.bounds[1] + other.bounds[1]),
            (self.rest[0] + other.rest[0], self.rest[1] + other.rest[1]),
            {address: weight for address, weight in weights.items() if weight},
        )
        low, high = total._extremes(ram)
        return replace(total, bounds=overlap(total.bounds, (ceil(low), floor(high))))

    def joined(self, other: "Sum") -> "Sum":
        """Either of two sums with the same weights."""
        rest = min(self.rest[0], other.rest[0]), max(self.rest[1], other.rest[1])
        return Sum(hull(self.bounds, other.bounds), rest, self.weights)

    def narrowed(self, ram: list[Interval]) -> list[Interval]:
        """The words, less the values with which the sum would leave its bounds."""
        (low, high), ram = self._extremes(ram), list(ram)
        for address, weight in self.weights.items():
            least, most = sorted(weight * end for end in ram[address])
            ends = self.bounds[0] - (high - most), self.bounds[1] - (low - least)
            first, last = sorted(Fraction(end) / weight for end in ends)
            ram[address] = overlap(ram[address], (ceil(first), floor(last)))
        return ram

    def _extremes(self, ram: list[Interval]) -> tuple[Number, Number]:
        low, high = self.rest
        for address, weight in self.weights.items():
            low, high = low + weight * ram[address][weight < 0], high + weight * ram[address][weight > 0]
        return low, high
