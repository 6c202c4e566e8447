"""Least-squares fits of a periodic wave to a window's samples."""

import numpy as np
from scipy.optimize import minimize_scalar

from pulsegate_models.words import Floats

from .window import BIN_HZ, BREATHING_HZ, Window, without

HARMONICS = np.arange(1, 5)


class PeriodicFit:
    """Sines on top of drift and breathing, which are whatever is below `drift_hz`, or else well below `near_hz`."""

    def __init__(self, window: Window, near_hz: float, drift_hz: float | None = None) -> None:
        self._time_s, self._near_hz = window.time_s, near_hz
        self._drift = window.drift(drift_hz or min(0.7 * near_hz, BREATHING_HZ))
        self.rest = without(self._drift, window.values - window.values[0])

    def lines(self, hz: Floats) -> tuple[Floats, Floats]:
        """The amplitude at each frequency, and the sum of the sines."""
        angles = 2 * np.pi * np.outer(self._time_s, hz)
        columns = without(self._drift, np.hstack([np.cos(angles), np.sin(angles)]))
        # The small ridge keeps a long run of missing samples from making this singular.
        weights = np.linalg.solve(columns.T @ columns + 1e-6 * np.eye(2 * len(hz)), self.rest @ columns)
        return np.hypot(*weights.reshape(2, -1)), columns @ weights

    def wave(self, hz: float) -> Floats:
        return self.lines(hz * HARMONICS)[1]

    def share(self, hz: float) -> float:
        """Of the energy above the drift, how much repeats at this frequency."""
        return float(self.wave(hz) @ self.rest / (self.rest @ self.rest))

    def misses_a_shape(self, hz: float) -> bool:
        """Whether what it leaves is smooth, like beats out of step, and not white noise."""
        left = self.rest - self.wave(hz)
        return bool(left[1:] @ left[:-1] > 0.3 * left @ left)

    def best_hz(self) -> float:
        """Between the bins. A grid comes first, since the harmonics give the fit side peaks."""
        step = BIN_HZ / 3
        start = max(self._near_hz + step * np.arange(-4, 5), key=self.share)
        found = minimize_scalar(
            lambda hz: -self.share(hz), bounds=(start - step, start + step), options={"xatol": 1e-4}
        )
        return float(found.x)
