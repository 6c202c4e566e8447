"""Whether a sparse solver over a basis can fill in a signal. The given samples must tell its atoms apart."""

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

_SPREAD_BASES = ("dct", "fourier")
"""Each of their atoms reaches every sample. The first is the default."""
_STRETCH, _FREQUENCIES = 256, 2048
_LONGEST_PERIOD = 32
"""In samples. A slower pattern is one of gaps, and not of spacing."""
_ALIKE, _SAME = 0.6, 0.97
_BY_CHANCE = 20
"""Of n random places, a likeness above the root of this over n has odds of about exp(-20) at each frequency."""


def basis_for(signal: Floats, wanted: str) -> str:
    """The basis that is `wanted`, or the default for "". Refuses a problem that no sparse solver can solve."""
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
