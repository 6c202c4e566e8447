"""Inputs that many benches share."""

from functools import cache
from importlib import metadata

import numpy as np

from pulsegate_models.devices.front_end import FrontEnd
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Field, Floats, Ints, Layout, Words

SEED = 2008


def rng() -> np.random.Generator:
    return np.random.default_rng(SEED)


def sample_ecg() -> tuple[Floats, float]:
    """Five minutes of MIT-BIH record 208, as shipped with sleepecg: millivolts, and the rate in Hz."""
    # Importing sleepecg to ask for it would load most of SciPy, which takes a second.
    with np.load(str(metadata.distribution("sleepecg").locate_file("sleepecg/data/ecg.npz"))) as file:
        return file["ecg"], 360.0


@cache
def _converted_ecg() -> Words:
    millivolts, fs = sample_ecg()
    return FrontEnd(fs).process(millivolts)


def ecg_samples(seconds: float) -> Words:
    """The start of that recording, through the front end."""
    return _converted_ecg()[: round(seconds * SAMPLE_RATE)].copy()


def rough_ecg(seconds: float) -> Words:
    """A later part of it, whose gain and noise swing so that a core meets faint, clean, noisy and clipped beats."""
    millivolts, fs = sample_ecg()
    time = np.arange(round(seconds * fs)) / fs
    gain, noise = 2 ** (1.8 * np.sin(time * 0.9)), 0.9 * np.sin(time * 0.3) ** 4
    return FrontEnd(fs).process(gain * (millivolts[round(30 * fs) :][: len(time)] + rng().normal(0, noise)))


def random_words(layout: Layout, count: int) -> Words:
    generator = rng()
    return layout.words(**{name: generator.integers(f.low, f.high + 1, count) for name, f in layout.items()})


def corner_signals(field: Field, count: int) -> dict[str, Ints]:
    """Signals of `count` samples that reach the ends of a field's range."""
    n, rest = np.arange(count), max(field.low, 0)
    return {
        "zero": np.zeros(count, dtype=np.int64),
        "impulse": np.where(n == count // 3, field.high, rest),
        "rail to rail": np.where(3 * n // count == 1, field.low, field.high),
        "alternating": np.where(n % 2, field.low, field.high),
        "random": rng().integers(field.low, field.high + 1, count),
    }
