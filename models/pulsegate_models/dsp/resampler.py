"""Windowed-sinc interpolation from a recording's rate to an ADC's."""

import math

import numpy as np

from ..compiled import compiled
from ..errors import InputError
from ..words import Floats

MIN_RATE_HZ, MAX_RATE_HZ = 30.0, 200_000.0
_SINC_LOBES, _SINC_STEPS = 5, 1024


class Resampler:
    def __init__(self, fs: float, rate: int) -> None:
        if not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
            raise InputError(f"the sampling rate must be {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {fs:g}")
        self.step = fs / rate
        self.reach = _SINC_LOBES * max(self.step, 1.0)
        """Input samples on either side that count."""
        self.delay_s = self.reach / fs
        lobes = np.linspace(-_SINC_LOBES, _SINC_LOBES, 2 * _SINC_LOBES * _SINC_STEPS + 1)
        self._kernel = np.sinc(lobes) * np.kaiser(len(lobes), 6.0)
        self._history: Floats = np.zeros(math.ceil(2 * self.reach) + 1)
        self._gaps = np.zeros(len(self._history), dtype=np.bool_)
        self._taken = self._given = 0

    def process(self, signal: Floats, gaps: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The next piece, `delay_s` late so as to be causal, and which of its samples a gap has touched."""
        kept = len(self._history)
        first = self._taken - kept
        self._taken += len(signal)
        signal, gaps = np.concatenate([self._history, signal]), np.concatenate([self._gaps, gaps])
        self._history, self._gaps = signal[-kept:], gaps[-kept:]
        times = np.arange(self._given, math.ceil(self._taken / self.step) + 1) * self.step
        times = times[times < self._taken]
        self._given += len(times)
        return _interpolate(signal, gaps, first, times, self.reach, self._kernel)

    def at(self, signal: Floats, times: Floats) -> Floats:
        """The signal between its samples, with no delay. It is NaN near a NaN, and level beyond its ends."""
        margin = math.ceil(self.reach) + 2
        signal = np.pad(signal, margin, "edge")
        gaps = ~np.isfinite(signal)
        values, missing = _interpolate(
            np.where(gaps, 0, signal), gaps, -margin, times + self.reach, self.reach, self._kernel
        )
        return np.where(missing, np.nan, values)


@compiled()
def _interpolate(
    signal: Floats, gaps: np.ndarray, first: int, times: Floats, reach: float, kernel: Floats
) -> tuple[Floats, np.ndarray]:
    values, missing = np.empty(len(times)), np.zeros(len(times), dtype=np.bool_)
    steps_per_sample = (len(kernel) - 1) / (2 * reach)
    for n, time in enumerate(times):
        total = weights = 0.0
        for source in range(math.ceil(time - 2 * reach), math.floor(time) + 1):
            weight = kernel[int((time - source) * steps_per_sample + 0.5)]
            total += weight * signal[source - first]
            weights += weight
            missing[n] |= gaps[source - first]
        values[n] = total / weights
    return values, missing
