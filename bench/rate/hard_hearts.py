"""The signals of `hard_signals`, cut from the test halves, through each front end."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from pulsegate.rate.scoring import REFERENCE_WINDOW_S, is_right
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.signals import BPM_FRACTION, State
from pulsegate_models.words import Floats

from ..databases import is_training, records
from ..figures import Figures
from .hard_signals import KINDS
from .hearts import Heart, Signal, heart_of
from .references import reference
from .routes import converted

ROUTES = {"Digital": "digital", "Analogue": "analogue 50", "AD8232": "ad8232"}
SIGNALS, SEED = 100, 2027
FROM_S, STOPPED_AFTER_S = 10, 6
MOST_WRONG, LEAST_SHOWN = 2, 80
STOPPING = ("standstill", "pacer alone", "loose electrode")
"""In these the heart beats for a few seconds at most, so little is to be shown."""


@cache
def unseen_hearts() -> list[Heart]:
    chosen = [record for name in ("mitdb", "svdb") for record in records(name) if not is_training(record)]
    return [heart_of(record, reference(record).beats_s) for record in chosen]


def signals(kind: str, hearts: Sequence[Heart], count: int) -> list[Signal]:
    chance = np.random.default_rng(SEED)
    return [KINDS[kind](chance, hearts) for _ in range(count)]


def _is_wrong(bpm: float, past_s: Floats, now_s: float) -> bool:
    """A slow or changing rhythm has two fair rates: that of the window and that of the last interval."""
    if len(past_s) < 2 or now_s - past_s[-1] > STOPPED_AFTER_S:
        return True
    recent = past_s[min(int(np.searchsorted(past_s, now_s - REFERENCE_WINDOW_S)), len(past_s) - 2) :]
    rates = 60 / np.array([np.diff(recent).mean(), past_s[-1] - past_s[-2]])
    return not (rates.min() <= bpm <= rates.max() or is_right(np.full(2, bpm), rates).any())


def shown_and_wrong(chosen: Sequence[Signal], route: str) -> tuple[float, float]:
    """Both as percentages of all the seconds."""
    seconds = shown = wrong = 0
    for mv, fs, beats_s in chosen:
        readings = EstimatorModel(EstimatorParams()).process(converted(mv, fs, route)[0])[FROM_S - 1 :]
        seconds += len(readings)
        for now_s, reading in enumerate(readings, FROM_S):
            if reading["state"] == State.GOOD:
                shown += 1
                wrong += _is_wrong(reading["bpm"] / (1 << BPM_FRACTION), beats_s[beats_s <= now_s], now_s)
    return 100 * shown / seconds, 100 * wrong / seconds


def measure(figures: Figures) -> None:
    scores = {}
    for kind in KINDS:
        chosen = signals(kind, unseen_hearts(), SIGNALS)
        scores[kind] = {name: shown_and_wrong(chosen, route) for name, route in ROUTES.items()}
    figures.table(
        ["shown / wrong, %", *ROUTES],
        (
            [kind, *("{:.0f} / {:.1f}".format(*score) for score in row.values())]
            for kind, row in scores.items()
        ),
    )
    for kind, row in scores.items():
        for name, (shown, wrong) in row.items():
            figures.check(f"{kind}, {name}: wrong, %", wrong, most=MOST_WRONG)
            if kind not in STOPPING:
                figures.check(f"{kind}, {name}: shown, %", shown, least=LEAST_SHOWN)
