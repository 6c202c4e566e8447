"""Finds the beats of which a window's strongest line is a harmonic."""

import numpy as np
from scipy import fft, ndimage, signal

from pulsegate_models.words import Floats

from .beats import PHASES, SWAY_HZ, TIME_S, Beats, Swing, mean_hz
from .window import BREATHING_HZ, HIGHEST_HZ, LENGTH, LOWEST_HZ, RATE_HZ

_GRID = 8 * LENGTH
_HZ = fft.rfftfreq(_GRID, 1 / RATE_HZ)
_COURSE_OF_PHASE = np.linalg.solve(PHASES.T @ PHASES + np.diag((SWAY_HZ / 0.35) ** 4), PHASES.T)
_LEAST_GAIN = (2, 4), (0.1, 0.3)
"""Of the energy, that a wave so many times slower must explain. Beats that only vary in height give it less."""
_MOST_LEFT = (0.7, 0.9), (0.2, 0.35)
"""By hertz, of what the faster wave leaves. A slow wave has so few beats that it fits much by chance."""


def strongest_hz(wave: Floats) -> float:
    """The line of a rebuilt window, above the breathing, that has the most power."""
    power = np.abs(fft.rfft(wave * signal.windows.tukey(LENGTH, 0.5), _GRID)) ** 2
    return float(_HZ[(ndimage.gaussian_filter1d(power, 4) * (_HZ >= BREATHING_HZ)).argmax()])


def candidates(above: Swing, line_hz: float, rebuilt: Floats | None) -> list[Beats]:
    """The best beats that have the line as their first to fourth harmonic."""
    waves = [_joined(above)] if rebuilt is None else [_joined(above), rebuilt]
    of_line = [_course(wave, line_hz, cycles) for wave in waves for cycles in (0.6, 1.2)]
    found = []
    for number in (1, 2, 3, 4):
        if not 0.85 * LOWEST_HZ <= (hz := line_hz / number) <= 1.2 * HIGHEST_HZ:
            continue
        swing = Swing(above.window, hz)
        whole = _joined(swing)
        # The square of a peaked wave has a strong fundamental, even if the wave has not.
        own = [_course(wave, hz, 0.45) for wave in (whole, *waves[1:], whole**2 - np.mean(whole**2))]
        starts = [hz * (SWAY_HZ == 0), *own, *(course / number for course in of_line)]
        fits = sorted((Beats(swing, start) for start in starts if mean_hz(start) > hz / 2), key=Beats.cost)
        found.append(min((fit.refined() for fit in fits[:3]), key=Beats.cost))
    return found


def fundamental(found: list[Beats]) -> Beats:
    """A slower wave always fits as well, so it is taken only if it explains most of what the faster one leaves."""
    white = max(0.0, min(beats.misfit - beats.disturbance for beats in found))
    best = found[0]
    for slower in found[1:]:
        gain, share = np.interp(best.hz / slower.hz, *_LEAST_GAIN), np.interp(slower.hz, *_MOST_LEFT)
        if slower.misfit < min(best.misfit - gain, white + share * (best.misfit - white)):
            best = slower
    return best


def _joined(swing: Swing) -> Floats:
    return np.interp(np.arange(LENGTH), swing.window.instants, swing.values)


def _course(wave: Floats, hz: float, cycles: float) -> Floats:
    """The course of a line's rate, by demodulation under a bell that is so many cycles wide."""
    width = cycles * RATE_HZ / hz
    bell = signal.windows.gaussian(2 * int(3 * width) + 1, width)
    baseband = signal.fftconvolve(wave * np.exp(-2j * np.pi * hz * TIME_S), bell, "same")
    return _COURSE_OF_PHASE @ (np.unwrap(np.angle(baseband)) / (2 * np.pi) + hz * TIME_S)
