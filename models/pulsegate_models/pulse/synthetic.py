"""A synthetic PPG whose rate is known."""

import numpy as np

from ..words import Floats


def synthetic_ppg(
    bpm: float,
    seconds: float,
    fs: float = 125.0,
    *,
    harmonics: tuple[float, ...] = (1.0, 0.45, 0.2, 0.08),
    breathing: float = 0.0,
    breaths_a_minute: float = 15.0,
    noise: float = 0.0,
    seed: int = 0,
) -> Floats:
    """A steep rise and a slow fall about 0. `harmonics` and `breathing` are amplitudes; `noise` is white, in RMS."""
    chance = np.random.default_rng(seed)
    minutes = np.arange(round(seconds * fs)) / fs / 60
    beat, breath = (2 * np.pi * (rate * minutes + chance.random()) for rate in (bpm, breaths_a_minute))
    pulse = np.sin(np.outer(beat, np.arange(1, len(harmonics) + 1))) @ harmonics
    return pulse + breathing * np.sin(breath) + chance.normal(0, noise, len(minutes))
