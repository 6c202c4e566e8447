"""A synthetic ECG with known beats, for tests of a detector or a whole monitor.

The QRS complex is a triangle and the T wave half a sine, like the test signals of monitor standards. It is a
test signal, not a model of a heart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import Params
from ..errors import InputError
from ..words import Floats

_PR_S, _P_WIDTH_S, _SPIKE_S = 0.16, 0.09, 0.002
_PREMATURITY = 0.6


@dataclass(frozen=True, kw_only=True)
class SyntheticEcg(Params):
    """Describes a signal; `generate` makes it."""

    seconds: float = 60.0
    fs: float = 360.0
    bpm: float | Sequence[tuple[float, float]] = 72.0
    """A steady rate, or (second, rate) points joined by straight lines. A rate of 0 stops the heart."""
    qrs_mv: float = 1.0
    """Negative for an inverted lead."""
    qrs_ms: float = 80.0
    t_height: float = 0.25
    """Over the QRS height, as is `p_height`."""
    p_height: float = 0.1
    ectopic_every: int = 0
    """Every so many beats is early, wide and inverted; 2 is bigeminy, 0 none."""
    irregularity: float = 0.0
    """Each beat moves at random by up to this share of an interval."""
    ventricular_spike_mv: float = 0.0
    atrial_spike_mv: float = 0.0
    wander_mv: float = 0.0
    hum_mv: float = 0.0
    mains_hz: float = 60.0
    noise_mv: float = 0.0
    """Standard deviation of white noise."""
    seed: int = 0

    def check(self) -> None:
        self.require_range("seconds", 0.1, 200_000.0)
        self.require_range("fs", 30.0, 20_000.0)
        self.require_range("qrs_ms", 10.0, 250.0)
        self.require_range("irregularity", 0.0, 0.45)
        self.require_range("ectopic_every", 0, 1_000_000)
        self.require_range("seed", 0, 2**63)
        for name in ("qrs_mv", "t_height", "p_height", "ventricular_spike_mv", "atrial_spike_mv"):
            self.require_range(name, -1000.0, 1000.0)
        for name in ("wander_mv", "hum_mv", "mains_hz", "noise_mv"):
            self.require_range(name, 0.0, 1000.0)
        if self.ectopic_every == 1:
            raise InputError("ectopic_every must be 0, or 2 or more")
        times, rates = self._profile()
        if not len(rates) or (np.diff(times) < 0).any() or not ((rates >= 0) & (rates <= 400)).all():
            raise InputError(f"bpm must be 0 to 400, at times that do not fall, not {self.bpm!r}")

    def _profile(self) -> tuple[Floats, Floats]:
        points = np.array([(0, self.bpm)] if np.isscalar(self.bpm) else self.bpm, dtype=float).reshape(-1, 2)
        return points[:, 0], points[:, 1]

    def generate(self) -> tuple[Floats, Floats]:
        """The signal in millivolts, and the times of its R peaks in seconds."""
        chance = np.random.default_rng(self.seed)
        time = np.arange(round(self.seconds * self.fs)) / self.fs
        rate = np.interp(time, *self._profile())
        phase = np.cumsum(rate) / 60 / self.fs
        count = np.arange(math.floor(phase[-1] + 0.5))
        ectopic = (count + 1) % self.ectopic_every == 0 if self.ectopic_every else np.zeros(len(count), bool)
        due = (
            count + 0.5 - ectopic * (1 - _PREMATURITY) + self.irregularity * chance.uniform(-1, 1, len(count))
        )
        at = np.searchsorted(phase, due)
        at, ectopic = at[at < len(time)], ectopic[at < len(time)]

        signal = self.noise_mv * chance.standard_normal(len(time))
        signal += self.wander_mv * (
            0.7 * np.sin(2 * np.pi * 0.27 * time) + 0.3 * np.sin(2 * np.pi * 0.11 * time)
        )
        signal += self.hum_mv * np.sin(2 * np.pi * self.mains_hz * time)
        reach = round(0.8 * self.fs)
        for peak, is_ectopic in zip(at, ectopic, strict=True):
            near = slice(max(peak - reach, 0), peak + reach)
            signal[near] += self._beat(time[near] - time[peak], max(rate[peak], 30.0), is_ectopic)
        return signal, np.sort(time[at])

    def _beat(self, t: Floats, bpm: float, ectopic: bool) -> Floats:
        # Bazett's rule: the other waves close in with the root of the interval. At 80 bpm QT is 350 ms.
        pace = math.sqrt(80 / bpm)
        width, t_width = self.qrs_ms / 1000 * (1.8 if ectopic else 1), 0.18 * pace
        qrs = np.maximum(1 - np.abs(t) / (width / 2), 0)
        t_wave = _half_sine(t, 0.35 * pace - self.qrs_ms / 2000 - t_width / 2, t_width)
        if ectopic:
            return self.qrs_mv * (-1.4 * qrs + 0.4 * t_wave)
        p_start = -self.qrs_ms / 2000 - _PR_S * min(pace, 1)
        p_wave = _half_sine(t, p_start + _P_WIDTH_S / 2, _P_WIDTH_S)
        spikes = self.atrial_spike_mv * self._spike(t, p_start)
        spikes += self.ventricular_spike_mv * self._spike(t, -width / 2)
        return self.qrs_mv * (qrs + self.t_height * t_wave + self.p_height * p_wave) + spikes

    def _spike(self, t: Floats, centre: float) -> Floats:
        """The share of each sample that a 2 ms pulse covers, which keeps its area at any sampling rate."""
        half = 0.5 / self.fs
        overlap = np.minimum(t + half, centre + _SPIKE_S / 2) - np.maximum(t - half, centre - _SPIKE_S / 2)
        return np.maximum(overlap, 0) * self.fs


def _half_sine(t: Floats, centre: float, width: float) -> Floats:
    return np.where(np.abs(t - centre) < width / 2, np.cos(np.pi * (t - centre) / width), 0)
