"""Breathing rate from a respiration signal: breaths are counted, and the count stands if the signal repeats.

The last 32 s are detrended and filtered at 1.1 Hz, and peaks at least 0.3 as deep as a typical breath are counted. The
rate is from their mean interval, without those that hold a gap of over 0.75 s. There is none when:

- there are under 12 s of samples, or over 40 % are missing;
- the signal is flat, or over 40 % of its power is above the filter;
- the rate is outside 4 to 56 a minute, or no breath has come for one and a half intervals and 5 s;
- the signal does not repeat after one interval, and successive breaths do not share a shape.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

WINDOW_S = 32
_SHORTEST_S = 12
_SLOWEST, _FASTEST = 4, 56
_WORKING_HZ = 10
_CUTOFF_HZ = 1.1
_MOST_MISSING = 0.4
_BRIDGED_S = 0.75
_LEAST_IN_BAND = 0.6
_LEAST_DEPTH = 0.3
_LEAST_RHYTHM = 1.6
_LEAST_LIKENESS = 2.6


def breathing_rate(respiration: ArrayLike, fs: float) -> float | None:
    """Breaths a minute over the last 32 s, or None if there is no rate to stand behind.

    The signal may have any unit and offset. NaN is a missing sample.
    """
    samples = np.asarray(respiration, dtype=float)
    if samples.ndim != 1 or not 4 <= fs < np.inf:
        raise InputError("a breathing rate needs one channel of respiration, sampled at 4 Hz or more")
    step = max(1, int(fs // _WORKING_HZ))
    coarse, fs = block_means(samples[-round(WINDOW_S * fs) :], step), fs / step
    present = np.flatnonzero(np.isfinite(coarse))
    if len(present) < _SHORTEST_S * fs:
        return None
    coarse, present = coarse[present[0] :], present - present[0]
    if len(present) < (1 - _MOST_MISSING) * len(coarse):
        return None

    filled = np.interp(np.arange(len(coarse)), present, coarse[present] - coarse[0])
    level = signal.detrend(filled)
    wave = signal.sosfiltfilt(signal.butter(4, _CUTOFF_HZ, fs=fs, output="sos"), level)
    if level.std() <= 1e-9 * np.abs(coarse[present]).max() or wave.var() < _LEAST_IN_BAND * level.var():
        return None

    known = _bridged(present, len(wave), _BRIDGED_S * fs)
    breaths = _breaths(wave)
    # A breath may hide in a long gap, so an interval across one does not count.
    intervals = np.diff(breaths)[np.diff(np.cumsum(~known)[breaths]) == 0]
    if not len(intervals):
        return None
    period = float(intervals.mean())
    rate = 60 * fs / period
    has_ceased = len(wave) - breaths[-1] > 1.5 * period + 5 * fs
    if has_ceased or not _SLOWEST <= rate <= _FASTEST:
        return None
    usual = float(np.median(intervals))
    # Drift resembles itself at any lag, but its changes do not.
    change = _changes(np.where(known, wave, np.nan), max(1, round(usual / 4)))
    stands = _rhythm(change, usual) >= _LEAST_RHYTHM or _likeness(change, breaths, usual) >= _LEAST_LIKENESS
    return rate if stands else None


def block_means(samples: Floats, step: int) -> Floats:
    """Of the samples that are there. The last block ends with the last sample."""
    blocks = samples[len(samples) % step :].reshape(-1, step)
    there = np.isfinite(blocks)
    with np.errstate(invalid="ignore"):
        return np.where(there, blocks, 0).sum(axis=1) / there.sum(axis=1)


def _bridged(present: np.ndarray, length: int, longest: float) -> np.ndarray:
    """Which samples are there, or in a gap short enough to draw a line across."""
    spacing = np.diff(present, append=length)
    known = np.repeat(spacing - 1 <= longest, spacing)
    known[present] = True
    return known


def _breaths(wave: Floats) -> np.ndarray:
    """Peaks that stand out, as compared with the deeper breaths of the window."""
    peaks, found = signal.find_peaks(wave, prominence=0)
    if not len(peaks):
        return peaks
    depths = np.sort(found["prominences"])
    # Weighted by depth, so that many ripples of the heartbeat do not outvote a few slow breaths.
    typical = depths[np.searchsorted(np.cumsum(depths), depths.sum() / 2)]
    # A clipped or rippled top has no sharp peak, so a breath is timed by its flanks.
    *_, rises, falls = signal.peak_widths(wave, peaks[found["prominences"] >= _LEAST_DEPTH * typical], 0.3)
    return np.unique(np.rint((rises + falls) / 2).astype(int))


def _changes(wave: Floats, span: int) -> Floats:
    return np.pad(wave[span:] - wave[:-span], (span // 2, span - span // 2), constant_values=np.nan)


def _rhythm(change: Floats, period: float) -> float:
    """Evidence that the signal repeats after about one period."""
    lags = range(round(0.85 * period), round(1.15 * period) + 1)
    return max(_evidence(change[:-lag], change[lag:], lag) for lag in lags)


def _likeness(change: Floats, breaths: np.ndarray, period: float) -> float:
    """Evidence that each breath has the shape of the one before, however unevenly they come."""
    half = round(period / 2)
    shapes = np.pad(change, half, constant_values=np.nan)[breaths[:, None] + np.arange(2 * half)]
    return _evidence(shapes[:-1], shapes[1:], period)


def _evidence(early: Floats, late: Floats, period: float) -> float:
    """Fisher's z of the correlation, times the root of the number of breaths compared."""
    both = np.isfinite(early + late)
    early, late = early[both], late[both]
    if len(early) < period:
        return 0
    alike = 2 * (early @ late) / (early @ early + late @ late)
    return float(np.arctanh(np.clip(alike, 0, 0.999)) * np.sqrt(len(early) / period))
