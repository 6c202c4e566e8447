"""The partial DCT and the test of its highest peak (algorithm 4 and equation 4.14)."""

import numpy as np

from .window import BIN_HZ, HIGHEST_HZ, LENGTH, LOWEST_HZ, Window

_BINS = np.arange(round(LOWEST_HZ / BIN_HZ), round(HIGHEST_HZ / BIN_HZ) + 1)
_LEAST_DEGREE, _Z = 5.0, 1.645
_TOLERANCE_BINS = 2
"""A sine that is out of phase with its bin's cosine shows in the bins on either side, which are 2 apart."""


def dominant_hz(steady: Window) -> float | None:
    """The peak's frequency, if with 90 % confidence the whole DCT would have it `_LEAST_DEGREE` above the rest."""
    terms = steady.dct(_BINS) * steady.values[:, None]
    terms *= np.sign(terms.sum(axis=0))
    peak, count = terms.sum(axis=0).argmax(), len(terms)
    lead = terms[:, [peak]] - terms[:, np.abs(_BINS - _BINS[peak]) > _TOLERANCE_BINS]
    needed = _LEAST_DEGREE * count / LENGTH + _Z * lead.std(axis=0) * np.sqrt(count)
    return float(_BINS[peak] * BIN_HZ) if np.all(lead.sum(axis=0) >= needed) else None
