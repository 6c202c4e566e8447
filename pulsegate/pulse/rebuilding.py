"""Rebuilds a window by CoSaMP on the low bins of the DCT (section 4.2.3.7), and counts its beats."""

import numpy as np
from scipy import fft, signal

from pulsegate_models.words import Floats

from ..sensing.base.greedy import cosamp
from .window import BIN_HZ, LENGTH, RATE_HZ, Window

_BINS = np.arange(121)
_MISFIT = 0.2
"""It stops when this share of the samples' length is left."""


def rebuild(steady: Window) -> Floats:
    """All of the window's samples."""
    columns = steady.dct(_BINS)
    norms, size = np.linalg.norm(columns, axis=0), np.linalg.norm(steady.values)
    found = cosamp(columns / norms, steady.values / size, _MISFIT**2 / len(columns))
    return fft.idct(found * size / norms, n=LENGTH, norm="ortho")


def counted_hz(wave: Floats, near_hz: float) -> float:
    """Beats over the time that they span. A beat is an upstroke: the steeper slope, whichever way up it is."""
    gain = np.interp(np.arange(LENGTH) * BIN_HZ / near_hz, [0.4, 0.7, 1.5, 3], [0, 1, 1, 0])
    slope = np.gradient(fft.idct(fft.dct(wave) * gain))
    slope *= np.sign(np.sum(slope**3))
    period = RATE_HZ / near_hz
    beats = signal.find_peaks(slope, height=0.3 * np.percentile(slope, 95), distance=0.6 * period)[0]
    beats = beats[(beats > 0.2 * period) & (beats < LENGTH - 0.2 * period)]
    if len(beats) < 3:
        return near_hz
    # A long interval hides a beat that was too weak to see, or that fell among missing samples.
    count = np.rint(np.diff(beats) / period).sum()
    return float(count * RATE_HZ / (beats[-1] - beats[0]))
