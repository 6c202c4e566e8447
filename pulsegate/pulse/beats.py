"""Fits beats of one shape, whose rate may sway with the breath, to a window's samples.

The rate is a sum of slow cosines, and its integral is the phase. The wave is a sum of harmonics of that phase. For a
given phase the wave is a linear fit, and Gauss-Newton steps move the phase.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal, stats

from pulsegate_models.words import Floats

from .window import BIN_HZ, BREATHING_HZ, LENGTH, RATE_HZ, Window, without

TIME_S = np.arange(LENGTH) / RATE_HZ
SWAY_HZ = np.arange(9) * BIN_HZ
"""A course of the rate has a coefficient, in hertz, for the cosine of each."""
_RATES = np.cos(2 * np.pi * np.outer(TIME_S, SWAY_HZ))
PHASES = (_RATES.cumsum(axis=0) - _RATES.cumsum(axis=0).mean(axis=0)) / RATE_HZ
"""In cycles."""
_MEAN_RATE = np.average(_RATES, axis=0, weights=signal.windows.tukey(LENGTH, 0.3))
"""The ends count less, since no beat beyond them holds the phase."""
_USUAL_SWAY, _FASTEST_SWAY_HZ = 0.05, 0.35
_MISSED_BEAT = 0.72
_HIGHEST_LINE_HZ, _HARMONICS = 8, (4, 12)
_RIDGE = 0.3
"""Keeps a long run of missing samples from making the fit singular."""
_EXACT = 0.004
"""A misfit below this share says nothing more about the phase."""
_NEIGHBOURS = 4
"""Instants within which a disturbance in the pulse's band hardly changes."""


def mean_hz(course: Floats) -> float:
    return float(_MEAN_RATE @ course)


@dataclass(frozen=True)
class Swing:
    """A window without the drift and the breathing, which are whatever is well below the pulse."""

    window: Window
    pulse_hz: float = math.inf

    @cached_property
    def drift(self) -> Floats:
        return self.window.drift(min(0.7 * self.pulse_hz, BREATHING_HZ))

    @cached_property
    def values(self) -> Floats:
        return without(self.drift, self.window.values - self.window.values[0])

    @cached_property
    def energy(self) -> float:
        """Above all breathing, so that shares of it can be compared between pulses."""
        above = without(self.window.drift(BREATHING_HZ), self.values)
        return float(above @ above)


class Beats:
    """The wave that fits the swing best, given the course of the rate."""

    def __init__(self, swing: Swing, course: Floats, harmonics: int | None = None) -> None:
        self.swing, self.course, self.hz = swing, course, mean_hz(course)
        count = harmonics or int(np.clip(math.ceil(_HIGHEST_LINE_HZ / self.hz), *_HARMONICS))
        self._numbers, self._phases = np.arange(1, count + 1), PHASES[swing.window.instants]
        self._turns = np.exp(2j * np.pi * np.outer(self._phases @ course, self._numbers))
        self._columns = without(swing.drift, np.hstack([self._turns.real, self._turns.imag]))
        self._gram = self._columns.T @ self._columns + _RIDGE * np.eye(2 * count)
        weights = np.linalg.solve(self._gram, swing.values @ self._columns)
        self._lines = weights[:count] - 1j * weights[count:]
        self.wave = self._columns @ weights
        self._left = swing.values - self.wave

    @cached_property
    def _stiffness(self) -> Floats:
        """The prior's precision. A sway near half the rate would trade one beat for another, so it costs more."""
        fastest_hz = min(_FASTEST_SWAY_HZ, 0.4 * self.hz)
        return (SWAY_HZ > 0) * (1 + (SWAY_HZ / fastest_hz) ** 4) / (_USUAL_SWAY * self.hz) ** 2

    @property
    def _noise(self) -> float:
        """The variance of the misfit, doubled because neighbours share it."""
        return 2 * (float(self._left @ self._left) + _EXACT * self.swing.energy) / len(self._left)

    @property
    def _slope(self) -> Floats:
        return (self._turns @ (2j * np.pi * self._numbers * self._lines)).real

    def cost(self, stiffness: Floats | None = None) -> float:
        """The negative log of the posterior, but for a constant."""
        stiffness = self._stiffness if stiffness is None else stiffness
        return float(len(self._left) / 4 * math.log(self._noise) + stiffness @ self.course**2 / 2)

    def refined(self, steps: int = 10) -> "Beats":
        best, stiffness = self, self._stiffness
        for _ in range(steps):
            moved = Beats(self.swing, best.course + best._step(stiffness), len(self._numbers))
            if (gain := best.cost(stiffness) - moved.cost(stiffness)) > 0 and moved.hz > self.hz / 2:
                best = moved
            if gain < 0.1:
                break
        return best

    def _step(self, stiffness: Floats) -> Floats:
        effect = self._beside_the_wave(self._slope[:, None] * self._phases)
        curvature = effect.T @ effect / self._noise + np.diag(stiffness + 1e-6)
        return np.linalg.solve(curvature, self._left @ effect / self._noise - stiffness * self.course)

    def _beside_the_wave(self, columns: Floats) -> Floats:
        """What neither the drift nor a change of the wave's shape could stand in for."""
        columns = without(self.swing.drift, columns)
        return columns - self._columns @ np.linalg.solve(self._gram, self._columns.T @ columns)

    @cached_property
    def _unexplained(self) -> Floats:
        """A heart shortens the rest between beats, not the beat, so the shape may follow the rate a little."""
        faster = _RATES[self.swing.window.instants] @ self.course - self.hz
        within = self._slope[:, None] * self._turns[:, :2]
        changes = self._beside_the_wave(
            faster[:, None] * np.column_stack([within.real, within.imag, self.wave])
        )
        return self._left - changes @ np.linalg.lstsq(changes, self._left, rcond=None)[0]

    @property
    def misfit(self) -> float:
        """The share of the swing's energy that does not repeat from beat to beat."""
        return float(self._unexplained @ self._unexplained / self.swing.energy)

    @cached_property
    def disturbance(self) -> float:
        """The part of the misfit that is smooth, as movement or another rhythm is, and not white noise."""
        near = np.diff(self.swing.window.instants) <= _NEIGHBOURS
        products = (self._unexplained[1:] * self._unexplained[:-1])[near]
        return max(0.0, float(products.mean() * len(self._left) / self.swing.energy))

    @property
    def skew(self) -> float:
        """Of the wave and its slope together. A sine has none; a pulse, with its narrow peak and steep rise, has 1.

        A stride and the swing of an arm make a first and second harmonic, so a strong second one counts against it.
        """
        turns = np.exp(2j * np.pi * np.outer(np.arange(64) / 64, self._numbers))
        slopes = 1j * self._numbers * self._lines * (self._numbers * self.hz < _HIGHEST_LINE_HZ - 1)
        both = math.hypot(*(stats.skew((turns @ lines).real) for lines in (self._lines, slopes)))
        return both * float(1 - self.powers[1])

    @property
    def powers(self) -> Floats:
        """Each harmonic's share."""
        power = np.abs(self._lines) ** 2
        return power / power.sum()

    @property
    def bpm(self) -> float:
        """The mean, unless a deep dip shows that the fit has passed over a beat that was too weak to see."""
        rates = _RATES @ self.course
        usual = float(np.median(rates))
        return 60 * (usual if rates.min() < _MISSED_BEAT * usual else self.hz)

    @property
    def sway(self) -> float:
        """The amplitude of the rate's changes, as a share of the rate."""
        return float(np.linalg.norm(self.course[1:]) / self.hz)

    @property
    def rms_hz(self) -> float:
        """The RMS frequency of the wave, which says how quickly it moves."""
        return math.sqrt(self.powers @ (self._numbers * self.hz) ** 2)
