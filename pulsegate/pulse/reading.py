"""The pulse rate of one window, from the samples that were taken in it and nothing else.

1. Drift and breathing, which are whatever is slower than 42 a minute, are fitted to the samples and taken off.
2. The partial DCT gives the bins up to 216 bpm. Its peak is the strongest line if it passes the dominance test.
   Otherwise CoSaMP rebuilds the window from DCT bins 0 to 120, and the line is taken from that.
3. Beats whose rate may sway are fitted with that line as their first to fourth harmonic, and the fundamental is
   chosen. Luan counts the peaks of the rebuilt window instead, which a strong second wave doubles.
4. The beats must look like a pulse, and not like an ECG, the breathing or a stride.

The quality is the share of the energy, above drift and breathing, that repeats from beat to beat.
"""

from dataclasses import dataclass

import numpy as np

from .beats import Beats, Swing
from .dominance import dominant_hz
from .harmonics import candidates, fundamental, strongest_hz
from .rebuilding import rebuild
from .window import BREATHING_HZ, HIGHEST_HZ, LOWEST_HZ, Window

STATES = ("good", "missing", "flat", "clipped", "noisy", "jump")
LEAST_TO_TRY, LEAST_TO_TRUST = 64, 128
_FLAT_S, _CLIPPED_SHARE = 2.0, 0.2
_LEAST_QUALITY = (30, 40, 90), (0.95, 0.85, 0.45)
"""By bpm. The fewer the beats, the more easily noise looks periodic."""
_PLAUSIBLE_DISTURBANCE = (45, 60, 90), (0.035, 0.12, 0.35)
"""By bpm."""
CLEAN = 0.015
"""A stride has the pulse beside it as a disturbance, and that is seldom as weak as this."""
_MORE_BY_SKEW, _MORE_BY_SWAY = ((0.7, 1.1), (0, 0.11)), ((0.05, 0.15), (0, 0.04))
"""A stride has neither a pulse's shape nor its sway, so beats that have may be disturbed more."""
_UNDER_BREATHING, _HIGHEST_OVERTONE_HZ = ((0.4, 0.8), (0.15, 1)), 2
"""A factor on both, by the share of the energy that is above the breathing, whose overtones can pass for a pulse."""
_LEAST_RMS_HZ, _MOST_FUNDAMENTAL = 0.9, ((55, 66), (0.87, 1))
"""A pulse rises quickly at any rate. A slow wave that is smooth, or nearly a sine, may be the breathing."""
_SPIKE, _SPIKE_OVER_NOISE = 0.55, 5.5
"""Times the RMS of the swing, and times the median distance from the line."""
_RIVAL_GAIN, _RIVAL_LEFT = 0.03, 0.15


@dataclass(frozen=True)
class Reading:
    state: str
    bpm: float = np.nan
    quality: float = 0.0
    rebuilt: bool = False
    plausible: bool = False
    """Too disturbed to be good by itself, but good if the wearer is still or it continues a good rate."""
    beats: Beats | None = None
    """None under movement."""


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
    swing = Swing(steady)
    above = Window(steady.instants, swing.values / np.abs(swing.values).max())
    if (line_hz := dominant_hz(above)) and line_hz >= BREATHING_HZ:
        rebuilt = None
    else:
        line_hz = strongest_hz(rebuilt := rebuild(above))
    if not (found := candidates(swing, line_hz, rebuilt)):
        return Reading(fault or "noisy", rebuilt=True)
    beats = fundamental(found)
    plausible = not fault and _is_plausible(beats) and not _is_ambiguous(beats, found)
    more = max(np.interp(beats.skew, *_MORE_BY_SKEW), np.interp(beats.sway, *_MORE_BY_SWAY))
    good = plausible and _is_within(beats, CLEAN + more)
    return Reading(
        fault or ("good" if good else "noisy"),
        beats.bpm,
        max(0.0, 1 - beats.misfit),
        rebuilt=rebuilt is not None,
        plausible=plausible,
        beats=beats,
    )


def _is_plausible(beats: Beats) -> bool:
    bpm = 60 * beats.hz
    return bool(
        LOWEST_HZ <= beats.hz <= HIGHEST_HZ
        and 1 - beats.misfit >= np.interp(bpm, *_LEAST_QUALITY)
        and _is_within(beats, np.interp(bpm, *_PLAUSIBLE_DISTURBANCE))
        and beats.rms_hz >= _LEAST_RMS_HZ
        and beats.powers[0] <= np.interp(bpm, *_MOST_FUNDAMENTAL)
        and not _has_spikes(beats)
    )


def _is_within(beats: Beats, disturbance: float) -> bool:
    values = beats.swing.window.values
    if beats.hz < _HIGHEST_OVERTONE_HZ:
        disturbance *= np.interp(float(beats.swing.energy / (values @ values)), *_UNDER_BREATHING)
    # White noise shows as a small disturbance by chance.
    chance = 2 * max(0, beats.misfit - beats.disturbance) / np.sqrt(len(values))
    return bool(beats.disturbance <= disturbance + chance)


def _is_ambiguous(beats: Beats, found: list[Beats]) -> bool:
    """Whether half the rate has a case too: waves that alternate, or a strong fundamental that passed for breathing."""
    return any(
        abs(2 * half.hz / beats.hz - 1) < 0.1
        and half.misfit < beats.misfit - _RIVAL_GAIN
        and (half.misfit < _RIVAL_LEFT * beats.misfit or (half.hz < BREATHING_HZ and half.powers[0] > 0.5))
        for half in found
    )


def _has_spikes(beats: Beats) -> bool:
    """Whether two samples, less the wave, are far off the line between their neighbours, as on a QRS complex."""
    instants, values = beats.swing.window.instants, beats.swing.values - beats.wave
    span = instants[2:] - instants[:-2]
    line = values[:-2] + (values[2:] - values[:-2]) * (instants[1:-1] - instants[:-2]) / span
    off = np.sort(np.abs(values[1:-1] - line)[span <= 8])
    return len(off) > 1 and bool(
        off[-2] > max(_SPIKE * beats.swing.values.std(), _SPIKE_OVER_NOISE * np.median(off))
    )
