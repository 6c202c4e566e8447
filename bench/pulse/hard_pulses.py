"""Signals that tempt a pulse reader to be wrong: second waves, a swaying rate, and channels that are no PPG."""

import itertools

import numpy as np
import pandas as pd

from pulsegate import estimate_pulse, from_array
from pulsegate.pulse.window import RATE_HZ, SECONDS
from pulsegate_models.words import Floats

from ..databases import BIDMC_TEST, BIDMC_TRAINING, bidmc
from ..figures import Figures
from .accuracy import MOST_ERROR, monitor_bpm

SHAPES = {
    "plain": ((1, 0, 0.09), (0.4, 0.2, 0.12)),
    "one peak": ((1, 0, 0.11),),
    "second wave": ((1, 0, 0.05), (-0.25, 0.15, 0.05), (0.4, 0.29, 0.06), (-0.2, 0.46, 0.06)),
    "late second wave": ((1, 0, 0.065), (0.55, 0.33, 0.08)),
    "ringing": ((1, 0, 0.06), (-0.4, 0.18, 0.07), (0.3, 0.37, 0.06), (-0.15, 0.55, 0.08)),
}
"""Each is a sum of bells, given by height, delay and width in seconds."""
RATES = (45, 52, 60, 72, 88, 100, 110, 130, 155, 180)
SWAYS = ((0.02, 12), (0.08, 16), (0.15, 10))
"""The share by which the intervals change, and the breaths a minute."""


def swaying_windows(shape: str, bpm: float, sway: float, breaths: float, windows: int = 4) -> pd.DataFrame:
    """The reference is the rate of the beats within each window."""
    time_s, times = np.arange(round(windows * SECONDS * RATE_HZ)) / RATE_HZ, [-0.9]
    while times[-1] < time_s[-1] + 1:
        times.append(times[-1] + 60 / bpm * (1 + sway * np.sin(2 * np.pi * breaths / 60 * times[-1])))
    beats = np.array(times)
    since = time_s[:, None] - beats
    wave = sum(
        height * np.exp(-(((since - delay) / width) ** 2) / 2) for height, delay, width in SHAPES[shape]
    )
    within = [beats[beats // SECONDS == window] for window in range(windows)]
    return _scored(np.sum(wave, axis=1), np.array([60 / np.diff(each).mean() for each in within]))


def other_windows(record: int, channel: str, windows: int = 58) -> pd.DataFrame:
    """A channel of BIDMC, given as an array so that its name cannot help."""
    recording = bidmc(record)
    samples = recording.read(recording.find_channel(channel), 0, round(windows * SECONDS * RATE_HZ))
    return _scored(samples, monitor_bpm(record, windows))


def _scored(samples: Floats, true_bpm: Floats) -> pd.DataFrame:
    result = estimate_pulse(from_array(samples, RATE_HZ), engine="model")
    right = np.abs(result.bpm - true_bpm) <= MOST_ERROR
    return pd.DataFrame({"valid": result.valid, "wrong": result.valid & ~right})


def measure(figures: Figures) -> None:
    pulses = pd.concat(
        swaying_windows(shape, bpm, *sway) for shape, bpm, sway in itertools.product(SHAPES, RATES, SWAYS)
    )
    others = {
        name: pd.concat(other_windows(record, channel) for record in [*BIDMC_TRAINING, *BIDMC_TEST])
        for name, channel in (("ECG", "II"), ("Respiration", "RESP"))
    }
    runs = {"Synthetic pulses": pulses, **others}
    figures.table(
        ["Signal", "Windows", "Valid, %", "Valid and wrong"],
        [[name, len(w), 100 * w["valid"].mean(), int(w["wrong"].sum())] for name, w in runs.items()],
    )
    figures.check("hard pulses: synthetic windows valid, %", 100 * pulses["valid"].mean(), least=90)
    for name, found in runs.items():
        figures.check(f"hard pulses: {name}, valid and wrong", int(found["wrong"].sum()), most=0)
