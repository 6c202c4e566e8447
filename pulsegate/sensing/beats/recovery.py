"""Rebuilds a signal from some of its samples, beat by beat (Luan 2016, section 4.2.4).

The shipped dictionary has 256 K-SVD atoms, and the coarser 128 each of the DCT and Daubechies-4 bases. These departures
from Luan were each chosen on training records:

- A beat has 256 points, not 64, which are too few for the QRS complex.
- The 67 ms on either side of an R peak keep their time scale. Neighbouring beats overlap there, and are blended.
- The kept samples are the record's own, placed where they fall on the stretched beat. The encoder resamples nothing.
- K-SVD learns from the slopes of the beats, and the LASSO charges less for a smooth atom than for a rough one.
"""

import numpy as np

from pulsegate_models.words import Floats, Ints

from ..base.curves import spline_through
from ..base.lasso import bpdn
from ..base.problems import SparseSolver
from .dictionary import BeatDictionary
from .stretching import Piece, rows_at, values_at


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
