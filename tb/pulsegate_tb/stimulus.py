"""Inputs that many benches share."""

from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from pulsegate_models.core import StreamParams
from pulsegate_models.devices.front_end import FrontEnd
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Field, Floats, Ints, Layout, Words

SEED = 2008
_SPLICED_WORDS = 4000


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


def with_splices(cases: Callable[[Any], dict[str, Words]]) -> Callable[[Any], dict[str, Words]]:
    """Adds a scene of pieces of the cases, so that each corner is met in the states that the others leave.

    It suits a core that takes any words in any order. A whole case comes last, to end any block.
    """

    def extended(p: StreamParams) -> dict[str, Words]:
        own, chance = cases(p), rng()
        tables = [p.i.table(words) for words in own.values()]
        pieces: list[Ints] = []
        while sum(map(len, pieces)) < _SPLICED_WORDS:
            table = tables[chance.integers(len(tables))]
            start = chance.integers(len(table)) * (chance.random() < 0.8)
            pieces.append(table[start:][: int(2 ** chance.uniform(0, 7.5))])
        return own | {"scene of splices": p.i.from_table(np.concatenate([*pieces, tables[0]]))}

    return extended
