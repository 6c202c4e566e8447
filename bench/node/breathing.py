"""Breathing rate on BIDMC's respiration channel, against the annotated breaths."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pulsegate.node.breathing import WINDOW_S, breathing_rate
from pulsegate_models.words import Floats

from ..databases import database
from ..figures import Figures

FS = 125
TUNED_ON, HELD_OUT = range(1, 9), range(9, 13)
MOST_ERROR = 2
_NOISE_WINDOWS = 1000


def errors(record: int, every_s: int = 2) -> Floats:
    """In breaths a minute, for each window. A withheld rate is infinitely wrong."""
    folder = database("bidmc")
    signals = pd.read_csv(folder / f"bidmc_{record:02}_Signals.csv", skipinitialspace=True, usecols=["RESP"])
    annotators = pd.read_csv(folder / f"bidmc_{record:02}_Breaths.csv", skipinitialspace=True)
    respiration, found = signals["RESP"].to_numpy(), []
    for end in range(WINDOW_S * FS, len(respiration) + 1, every_s * FS):
        inside = (b[(b > end - WINDOW_S * FS) & (b <= end)] for b in annotators.to_numpy(float).T)
        if references := [60 * FS * (len(b) - 1) / np.ptp(b) for b in inside if len(b) >= 2]:
            rate = breathing_rate(respiration[:end], FS)
            found.append(np.inf if rate is None else abs(rate - np.mean(references)))
    return np.array(found)


def _row(name: str, parts: Iterable[Floats]) -> list[object]:
    pooled = np.concatenate(list(parts))
    shown = pooled[np.isfinite(pooled)]
    right = 100 * float(np.mean(shown <= MOST_ERROR))
    return [name, len(pooled), 100 * len(shown) / len(pooled), float(np.median(pooled)), right]


def measure(figures: Figures) -> None:
    found = {record: errors(record) for record in (*TUNED_ON, *HELD_OUT)}
    groups = {"1 to 8 (tuned on)": TUNED_ON, "9 to 12": HELD_OUT, "all 12": list(found)}
    figures.table(
        ["Records", "Windows", "With a rate, %", "Median error, a minute", "Within 2 when shown, %"],
        [_row(str(record), [found[record]]) for record in found]
        + [_row(name, (found[record] for record in records)) for name, records in groups.items()],
        name="records",
    )
    noise = np.random.default_rng(1).normal(size=(_NOISE_WINDOWS, WINDOW_S * FS))
    figures.table(
        ["No breathing", "With a rate, %"],
        [
            [name, 100 * float(np.mean([breathing_rate(window, FS) is not None for window in windows]))]
            for name, windows in {"white noise": noise, "random walk": noise.cumsum(axis=1)}.items()
        ],
        name="noise",
    )
    median = float(np.median(np.concatenate(list(found.values()))))
    figures.check("breathing rate on BIDMC, median error a minute", median, most=MOST_ERROR)
