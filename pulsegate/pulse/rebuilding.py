"""Rebuilds a window by CoSaMP on the low bins of the DCT (section 4.2.3.7)."""

import numpy as np
from scipy import fft

from pulsegate_models.words import Floats

from ..sensing.base.greedy import cosamp
from .window import LENGTH, Window

_BINS = np.arange(121)
_MISFIT = 0.2
"""It stops when this share of the samples' length is left."""


def rebuild(steady: Window) -> Floats:
    """All of the window's samples."""
    columns = steady.dct(_BINS)
    norms, size = np.linalg.norm(columns, axis=0), np.linalg.norm(steady.values)
    found = cosamp(columns / norms, steady.values / size, _MISFIT**2 / len(columns))
    return fft.idct(found * size / norms, n=LENGTH, norm="ortho")
