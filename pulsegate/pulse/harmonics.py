"""Tells the pulse from its harmonics and from the breathing."""

import numpy as np
from scipy import fft, ndimage, signal

from pulsegate_models.words import Floats

from .periodic import HARMONICS, PeriodicFit
from .window import BREATHING_HZ, HIGHEST_HZ, LENGTH, LOWEST_HZ, RATE_HZ, Window

_GRID = 8 * LENGTH
_HZ = fft.rfftfreq(_GRID, 1 / RATE_HZ)
_LINES = np.flatnonzero((_HZ >= LOWEST_HZ) & (_HZ <= HIGHEST_HZ))
_WEIGHT_OF_HARMONIC = np.where(HARMONICS == 1, 1, 0.4)
"""With these, half the rate wins only if it has strong lines of its own."""
_WEIGHT_OF_LINE = np.interp(_HZ, [0.6, BREATHING_HZ], [0.02, 1])
"""Breathing is nearly a sine, so a slow rate must win by its harmonics."""
_LEAST_FUNDAMENTAL = 0.3
"""Its amplitude, as a share of a harmonic's."""
_MOST_LEFT = 0.25
"""Of what the faster wave leaves unexplained. Beats that only vary in height leave more."""
_HIDDEN_HZ = np.arange(28, 101) / 60
_MOST_LEFT_BY_HIDDEN, _MOST_LEFT_BY_HALF = 0.5, 0.75


def strongest_hz(wave: Floats) -> tuple[float, float]:
    """The line of a rebuilt window that has the most power at its multiples, and the one that has most itself."""
    power = np.abs(fft.rfft(wave * signal.windows.tukey(LENGTH, 0.5), _GRID)) ** 2
    near_a_peak = ndimage.binary_dilation(power == ndimage.maximum_filter1d(power, 3))
    multiples = np.outer(_LINES, HARMONICS)
    counted = np.minimum(power[multiples], power[_LINES, None] / _LEAST_FUNDAMENTAL**2)
    scores = counted * _WEIGHT_OF_LINE[multiples] @ _WEIGHT_OF_HARMONIC * near_a_peak[_LINES]
    return float(_HZ[_LINES[scores.argmax()]]), float(_HZ[_LINES[power[_LINES].argmax()]])


def harmonic_number(window: Window, hz: float) -> int:
    """Which harmonic of the pulse this line is: 1, unless the lines of a slower wave explain most of the rest."""
    for number in (4, 3, 2):
        if (slow_hz := hz / number) < LOWEST_HZ:
            continue
        fit = PeriodicFit(window, slow_hz)
        amplitudes, wave = fit.lines(slow_hz * np.arange(1, number * len(HARMONICS) + 1))
        amplitudes /= amplitudes[number - 1]
        if (
            amplitudes[0] >= _LEAST_FUNDAMENTAL
            and np.var(fit.rest - wave) < _MOST_LEFT * np.var(fit.rest - fit.wave(hz))
            and not _may_be_breathing(slow_hz, amplitudes, number)
        ):
            return number
    return 1


def hidden_by_breathing(window: Window, hz: float) -> tuple[float, float] | None:
    """The frequency and quality of a slow pulse that explains the window much better than the one at `hz`.

    Strong breathing buries a slow pulse's fundamental, and then the second harmonic or the breathing itself looks
    like the pulse. So all that may be breathing is taken off, and the pulse is known by the harmonics that remain.
    """
    above = PeriodicFit(window, hz, BREATHING_HZ)
    if hz > _HIDDEN_HZ[-1] or np.var(above.rest) > 0.7 * np.var(window.values):
        return None
    left = 1 - np.array([above.share(slow_hz) for slow_hz in _HIDDEN_HZ])
    # Half of a rate fits nearly as well as the rate, so of nearly equal fits the fastest is taken.
    dips = (left == ndimage.minimum_filter1d(left, 5)) & (left <= 1.3 * left.min())
    slow_hz = PeriodicFit(window, _HIDDEN_HZ[dips][-1], BREATHING_HZ).best_hz()
    quality = above.share(slow_hz)
    most_left = _MOST_LEFT_BY_HIDDEN
    if abs(2 * slow_hz / hz - 1) < 0.15:
        # Only the third harmonic tells a pulse from its double. Breathing can put a line there too, but a weak one.
        _, second, third, fourth = above.lines(slow_hz * HARMONICS)[0]
        if third < max(0.1 * second, 0.7 * fourth):
            return None
        most_left = _MOST_LEFT_BY_HALF
    return (slow_hz, quality) if 1 - quality <= most_left * (1 - above.share(above.best_hz())) else None


def _may_be_breathing(slow_hz: float, amplitudes: Floats, number: int) -> bool:
    """Breathing can fall on a subharmonic, but it has no overtones to speak of. Amplitude `number` is 1."""
    if number == 2:
        # A slow pulse's harmonics fall off, so its third is not far below its fourth.
        return slow_hz < BREATHING_HZ and amplitudes[2] < 0.7 * amplitudes[3] - 0.05
    own = np.gcd(np.arange(1, len(amplitudes) + 1), number) == 1
    return bool(np.linalg.norm(amplitudes[own][1:]) < 0.25 * max(amplitudes[0], 1))
