"""The pulse rate of one window, from the samples that were taken in it and nothing else.

1. Offset and drift are fitted to the samples and taken off, and the rest is scaled to reach 1.
2. The partial DCT gives the bins from 28 to 216 bpm. Its peak is the rate if it passes the dominance test, is at
   42 bpm or more, where it cannot be the breathing, and is no harmonic of a slower wave.
3. Otherwise CoSaMP rebuilds the window from DCT bins 0 to 120. The line with the most power at its multiples is
   taken, and checked for being a harmonic in the same way.
4. Bins are 3.7 bpm apart, so a least-squares fit of four harmonics to the samples refines the peak.
5. If that fit of a rebuilt window has a quality below 0.85, the beats are uneven, and their upstrokes are counted.
   Luan counts in every rebuilt window, but on even beats in noise the fit is closer.
6. If breathing is strong, everything below 42 a minute is taken off. A slow pulse whose remaining harmonics explain
   the window much better then replaces the rate, so that it is not read doubled.

The quality is the share of the energy, above drift and breathing, that repeats from beat to beat. A valid window
needs 0.5 from 80 bpm up, rising to 0.78 at 40 bpm.
"""

from dataclasses import dataclass

import numpy as np

from .dominance import dominant_hz
from .harmonics import harmonic_number, hidden_by_breathing, strongest_hz
from .periodic import PeriodicFit
from .rebuilding import counted_hz, rebuild
from .window import BREATHING_HZ, HIGHEST_HZ, LOWEST_HZ, Window

STATES = ("good", "missing", "flat", "clipped", "noisy", "jump")
LEAST_TO_TRY, LEAST_TO_TRUST = 64, 128
_FLAT_S, _CLIPPED_SHARE = 2.0, 0.2
_LEAST_QUALITY = (40, 80), (0.78, 0.5)
"""By bpm. The fewer the beats, the more easily noise looks periodic."""
_EVEN_RHYTHM = 0.85
"""From this quality up, the fit times the beats better than their upstrokes do."""
_NOTHING_ELSE = 0.95
"""A slow sine is taken for the pulse, not the breathing, only at this quality."""


@dataclass(frozen=True)
class Reading:
    state: str
    bpm: float = np.nan
    quality: float = 0.0
    rebuilt: bool = False
    tracked: bool = False
    """Read under movement, with the help of earlier windows."""


def fault_of(window: Window) -> str | None:
    """What is wrong with the samples themselves. None of them may be NaN."""
    values = window.values
    if len(values) < LEAST_TO_TRUST:
        return "missing"
    changes = np.flatnonzero(np.diff(values))
    level_s = window.time_s[np.append(changes, -1)] - window.time_s[np.append(0, changes + 1)]
    if level_s.max() >= _FLAT_S:
        return "flat"
    at_a_rail = max(np.mean(values == values.min()), np.mean(values == values.max()))
    return "clipped" if at_a_rail >= _CLIPPED_SHARE else None


def read_window(window: Window) -> Reading:
    window = window.present()
    fault = fault_of(window)
    if len(window.values) < LEAST_TO_TRY or (steady := window.steady()) is None:
        return Reading(fault or "flat")
    dominant = _dominant_pulse(steady)
    hz, quality = dominant or _rebuilt_pulse(steady)
    hz, quality = hidden_by_breathing(steady, hz) or (hz, quality)
    state = fault or ("good" if _is_pulse(hz, quality) else "noisy")
    return Reading(state, 60 * hz, quality, rebuilt=not dominant)


def _is_pulse(hz: float, quality: float) -> bool:
    return LOWEST_HZ <= hz <= HIGHEST_HZ and bool(quality >= np.interp(60 * hz, *_LEAST_QUALITY))


def _refined(steady: Window, near_hz: float) -> tuple[float, float]:
    """The frequency, and the quality."""
    fit = PeriodicFit(steady, near_hz)
    hz = fit.best_hz()
    return hz, fit.share(hz)


def _dominant_pulse(steady: Window) -> tuple[float, float] | None:
    """None if no peak dominates, or if it may be the breathing or a harmonic."""
    peak_hz = dominant_hz(steady)
    if peak_hz is None or peak_hz < BREATHING_HZ:
        return None
    hz, quality = _refined(steady, peak_hz)
    return (hz, quality) if harmonic_number(steady, hz) == 1 else None


def _rebuilt_pulse(steady: Window) -> tuple[float, float]:
    wave = rebuild(steady)
    likeliest_hz, highest_hz = strongest_hz(wave)
    hz, quality = _refined(steady, likeliest_hz)
    if (number := harmonic_number(steady, hz)) > 1:
        hz, quality = _refined(steady, hz / number)
    if not _is_pulse(hz, quality):
        sine_hz, sine_quality = _refined(steady, highest_hz)
        if sine_hz >= LOWEST_HZ and sine_quality >= _NOTHING_ELSE:
            return sine_hz, sine_quality
    if quality < _EVEN_RHYTHM and PeriodicFit(steady, hz).misses_a_shape(hz):
        hz = counted_hz(wave, hz)
    return hz, quality
