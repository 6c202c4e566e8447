"""Rebuilds a signal from some of its samples, beat by beat (Luan 2016, section 4.2.4).

The signal is cut at its R peaks, and each piece is stretched to one length. docs/reference/pgz.md gives the rules.

The shipped dictionary has 256 K-SVD atoms, and the coarser 128 each of the DCT and Daubechies-4 bases. These departures
from Luan were each chosen on training records:

- A beat has 256 points, not 64, which are too few for the QRS complex.
- The 67 ms on either side of an R peak keep their time scale. Neighbouring beats overlap there, and are blended.
- The kept samples are the record's own, placed where they fall on the stretched beat. The encoder resamples nothing.
- K-SVD learns from the slopes of the beats, and the LASSO charges less for a smooth atom than for a rough one.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Floats, Ints

from ..base.curves import spline_through
from ..base.lasso import bpdn
from ..base.problems import SparseSolver
from .dictionary import BeatDictionary

_MARGIN_S, _QRS_SHARE = 1 / 15, 3 / 16
_LONGEST_S, _LONGEST, _END = 2.0, 4096, 256


@dataclass(frozen=True)
class Piece:
    """From one cut to the next, with a margin beyond each. Times are in samples.

    A QRS complex is as wide at any heart rate, so only what lies between the two is stretched.
    """

    start: int
    stop: int
    fs: float

    @property
    def margin(self) -> float:
        return min(_MARGIN_S * self.fs, (self.stop - self.start) / 3)

    def _knots(self, points: int) -> tuple[Floats, Floats]:
        times = np.add.outer([self.start, self.stop], [-self.margin, self.margin]).ravel()
        return times, np.array([0, _QRS_SHARE * points, points - 1 - _QRS_SHARE * points, points - 1])

    def places(self, times: Floats, points: int) -> Floats:
        """Where these times fall among the points of the stretched piece."""
        return np.interp(times, *self._knots(points))

    def times(self, points: int) -> Floats:
        """Those of the points of the stretched piece."""
        return np.interp(np.arange(points), *self._knots(points)[::-1])

    def within(self, times: Floats) -> slice:
        """Those of these rising times that it covers, with both ends."""
        first = np.searchsorted(times, self.start - self.margin)
        return slice(first, np.searchsorted(times, self.stop + self.margin, "right"))

    def weights(self, times: Floats) -> Floats:
        """For fading one piece into the next."""
        inside = np.minimum(times - self.start, self.stop - times) + self.margin + 1
        return np.minimum(inside / (2 * self.margin + 2), 1)


def _longest(fs: float) -> float:
    return max(min(_LONGEST_S * fs, _LONGEST), 2 * _END)


def cut(peaks: Ints, length: int, fs: float) -> list[Piece]:
    """The pieces with an R peak at one end or both. What is too long to be a beat gives only its ends."""
    pieces, cuts = [], set(map(int, peaks))
    for start, stop in pairwise(sorted({0, *cuts, length})):
        if stop - start <= _longest(fs):
            pieces += [Piece(start, stop, fs)] if cuts else []
        else:
            pieces += [Piece(start, start + _END, fs)] if start in cuts else []
            pieces += [Piece(stop - _END, stop, fs)] if stop in cuts else []
    return pieces


def whole_beats(peaks: Ints, fs: float) -> list[Piece]:
    """Only the pieces that run from one R peak to the next."""
    return [Piece(int(a), int(b), fs) for a, b in pairwise(peaks) if 0 < b - a <= _longest(fs)]


def values_at(signal: Floats, places: Floats) -> Floats:
    return rows_at(signal.reshape(-1, 1), places)[:, 0]


@compiled()
def rows_at(table: Floats, places: Floats) -> Floats:
    """Between the rows of a table, by Catmull-Rom interpolation. Its first and last rows repeat."""
    result = np.zeros((len(places), table.shape[1]))
    for n, place in enumerate(places):
        row = int(np.floor(place))
        f = place - row
        taps = (-f * (1 - f) ** 2, 2 + f * f * (3 * f - 5), f * (1 + f * (4 - 3 * f)), f * f * (f - 1))
        for tap in range(4):
            source, weight = table[min(max(row + tap - 1, 0), len(table) - 1)], taps[tap] / 2
            for column in range(len(source)):
                result[n, column] += weight * source[column]
    return result


def rebuild_beats(
    times: Floats,
    kept: Ints,
    values: Floats,
    pieces: list[Piece],
    dictionary: BeatDictionary,
    solve: SparseSolver = bpdn,
) -> Floats:
    """The signal at each of the rising `times`. It passes through `values` at `times[kept]`.

    Where there is no beat, a spline does better than the atoms.
    """
    if len(kept) == len(times):
        return values
    known, points = times[kept], len(dictionary.atoms)
    total, weight = np.zeros(len(times)), np.zeros(len(times))
    for piece in pieces:
        wanted, given = piece.within(times), piece.within(known)
        if given.stop - given.start >= 2:
            beat = _fit(piece.places(known[given], points), values[given], dictionary, solve)
            fitted = values_at(beat, piece.places(times[wanted], points))
            fade = piece.weights(times[wanted])
            total[wanted] += fade * fitted
            weight[wanted] += fade
    plain = np.maximum(1 - weight, 0)
    model = (total + plain * spline_through(times, kept, values)) / (weight + plain)
    return model + spline_through(times, kept, values - model[kept])


def _fit(places: Floats, values: Floats, dictionary: BeatDictionary, solve: SparseSolver) -> Floats:
    """The whole stretched beat."""
    level, penalty = values.mean(), dictionary.penalty * np.abs(np.diff(values)).mean()
    return level + dictionary.atoms @ solve(rows_at(dictionary.atoms, places), values - level, penalty**2)
