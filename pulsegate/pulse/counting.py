"""Counts the beats of a rebuilt window."""

import numpy as np
from scipy import fft, signal

from pulsegate_models.words import Floats

from .window import BIN_HZ, LENGTH, RATE_HZ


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
