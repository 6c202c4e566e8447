"""The ways to fill in a signal that has NaN where it is unknown."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..base.curves import lines_through
from ..base.problems import Curve, Frames, FrameSolver, SparseSolver
from .dictionary import Dictionary
from .mixture import Mixture

_WINDOWS_AT_ONCE = 1024
_OVERSHOOT = 0.5
"""How far a guess may lie beyond the given samples, as a share of their range. A peak can fall between two."""

_Fill = Callable[[Floats], Floats]
"""From rows with a mean of 0 and NaN where a sample is unknown, to whole rows."""
_SPREAD_BASES = ("dct", "fourier")
"""Each of their atoms reaches every sample. The first is the default."""
_STRETCH, _FREQUENCIES = 256, 2048
_LONGEST_PERIOD = 32
"""In samples. A slower pattern is one of gaps, and not of spacing."""
_ALIKE, _SAME = 0.6, 0.97
_BY_CHANCE = 20
"""Of n random places, a likeness above the root of this over n has odds of about exp(-20) at each frequency."""


def by_mixture(signal: Floats, dictionary: Dictionary) -> Floats:
    return _expected(signal, dictionary.mixture)


def by_covariance(signal: Floats, dictionary: Dictionary) -> Floats:
    return _expected(signal, dictionary.covariance)


def by_atoms(signal: Floats, dictionary: Dictionary, solve: SparseSolver) -> Floats:
    from .atom_fit import rebuild

    fill = partial(_row_by_row, partial(rebuild, dictionary.atoms, solve=solve))
    return _filled(signal, fill, dictionary.segment, dictionary.segment // 4 or 1)


def by_sensing(signal: Floats, fs: float, solve: FrameSolver, frame: int) -> Floats:
    def sense(matrix: Floats, measured: Floats) -> Floats:
        return solve(Frames(matrix=matrix, measured=measured[None], noise=np.zeros(1), fs=fs))[0]

    return _filled(signal, partial(_row_by_row, sense), frame, frame // 2)


def by_curve(signal: Floats, curve: Curve = lines_through) -> Floats:
    known = np.flatnonzero(np.isfinite(signal))
    return curve(np.arange(len(signal), dtype=float), known, signal[known]) if len(known) else signal.copy()


def _expected(signal: Floats, mixture: Mixture) -> Floats:
    return _filled(signal, mixture.expected, mixture.window, mixture.window // 6 or 1)


def _row_by_row(solve: Callable[[Floats, Floats], Floats], windows: Floats) -> Floats:
    """The sensing matrix of each window is the rows of the identity at which it is known."""
    identity = np.eye(windows.shape[1])
    return np.array(
        [solve(identity[known], row[known]) for row, known in zip(windows, np.isfinite(windows), strict=True)]
    )


def _filled(signal: Floats, fill: _Fill, length: int, hop: int) -> Floats:
    """Overlapping windows, each filled alone, then blended.

    A window counts if it has two samples and its guess stays near the whole range. Where none counts, a straight line.
    """
    padded = np.pad(signal, (0, max(length - len(signal), 0)), constant_values=np.nan)
    sums, weights, taper = np.zeros(len(padded)), np.zeros(len(padded)), np.hanning(length + 2)[1:-1]
    line, last = by_curve(padded), len(padded) - length
    lowest, highest = line.min(), line.max()
    margin = _OVERSHOOT * (highest - lowest)
    starts = np.append(np.arange(0, last, hop), last)
    for batch in np.split(starts, range(_WINDOWS_AT_ONCE, len(starts), _WINDOWS_AT_ONCE)):
        windows = sliding_window_view(padded, length)[batch]
        counts = np.isfinite(windows).sum(axis=1)
        useful = (counts > 1) & (counts < length)
        if not useful.any():
            continue
        level = np.nanmean(windows[useful], axis=1, keepdims=True)
        windows = windows[useful] - level
        scale = np.nanmax(np.abs(windows), axis=1, keepdims=True)
        guesses = fill(windows / np.where(scale > 0, scale, 1)) * scale + level
        # Atoms that the given samples hardly see can take any weight, so such a fit is wrong throughout.
        near = ((guesses >= lowest - margin) & (guesses <= highest + margin)).all(axis=1)
        for start, guess in zip(batch[useful][near], guesses[near], strict=True):
            sums[start : start + length] += taper * (guess - line[start : start + length])
            weights[start : start + length] += taper
    return np.where(np.isnan(padded), line + sums / np.where(weights > 0, weights, 1), padded)[: len(signal)]


def basis_for(signal: Floats, wanted: str) -> str:
    """The basis that is `wanted`, or the default for "". Refuses samples that cannot tell its atoms apart."""
    if wanted and wanted not in _SPREAD_BASES:
        raise InputError(
            f"the basis {wanted} cannot fill in samples, since its short atoms fall between the given ones; "
            f"use {' or '.join(_SPREAD_BASES)}, or the default solver"
        )
    known = np.isfinite(signal)
    # A flat signal has no wave to mistake for another.
    if known.any() and np.ptp(signal[known]) and _has_aliases(known):
        raise InputError(
            "these samples are evenly spaced, and a sparse compressed-sensing solver needs them placed at random; "
            "use the default solver"
        )
    return wanted or _SPREAD_BASES[0]


def _has_aliases(known: np.ndarray) -> bool:
    """The spectrum of the places gives the likeness, at those places, of two waves that far apart in frequency."""
    steps = np.diff(np.flatnonzero(known))
    if len(steps) > 1 and np.gcd.reduce(steps) > 1:
        return True
    last = max(len(known) - _STRETCH, 0)
    for start in (*range(0, last, _STRETCH // 2), last):
        stretch = known[start : start + _STRETCH]
        if (count := stretch.sum()) >= _BY_CHANCE:
            likeness = (
                np.abs(np.fft.rfft(stretch, _FREQUENCIES))[_FREQUENCIES // _LONGEST_PERIOD :].max() / count
            )
            if likeness > np.clip(np.sqrt(_BY_CHANCE / count), _ALIKE, _SAME):
                return True
    return False
