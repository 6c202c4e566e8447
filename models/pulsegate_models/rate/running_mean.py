"""Baseline removal by a running mean, which stands in for the tracker in the lean estimator."""

from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..signals import CLEANED, CLEANED_FRACTION, CODE
from ..words import Ints, Layout

MEAN_FRACTION = 4
"""The mean has this many bits of fraction, and moves by one part in two to this power: a corner of 2 Hz."""
_SPARE_BITS = MEAN_FRACTION - CLEANED_FRACTION


@dataclass(frozen=True, kw_only=True)
class RunningMeanParams(StreamParams):
    def check(self) -> None:
        """It has no parameters."""

    @property
    def i(self) -> Layout:
        return Layout(code=CODE)

    @property
    def o(self) -> Layout:
        return Layout(cleaned=CLEANED)

    @property
    def latency(self) -> int:
        return 2


@compiled()
def _follow(codes: Ints, mean: int) -> tuple[Ints, int]:
    cleaned = np.empty_like(codes)
    for n, code in enumerate(codes):
        cleaned[n] = (code << CLEANED_FRACTION) - (mean >> _SPARE_BITS)
        mean += cleaned[n] >> CLEANED_FRACTION
    return cleaned, mean


class RunningMeanModel(Model[RunningMeanParams]):
    """The mean starts at the first sample, so there is no step."""

    _mean: int | None = None

    def _advance(self, table: Ints) -> Ints:
        if not len(table):
            return table
        mean = int(table[0, 0]) << MEAN_FRACTION if self._mean is None else self._mean
        cleaned, self._mean = _follow(table.ravel(), mean)
        return cleaned
