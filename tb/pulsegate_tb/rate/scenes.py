"""Short random inputs for the beat detector and for fusion, each made from a seed.

A network's score shows on `o` only near its threshold, so the golden model picks the draws that come near it.
`python -m bench.verification.scenes` finds the seeds with which the benches cover the programs.
"""

from functools import cache

import numpy as np
from numpy.random import Generator

from pulsegate_models.rate.beats import (
    BEAT_SCORE,
    REFRACTORY,
    SEARCH_BACK_SCORE,
    SURE_SCORE,
    WEAK_REFRACTORY,
    BeatDetectorModel,
    BeatDetectorParams,
)
from pulsegate_models.rate.fusion import FULL_QUALITY, MAX_BEATS, RATE_DIVIDEND, FusionModel, FusionParams
from pulsegate_models.signals import State
from pulsegate_models.words import Layout, Words

_TRIES, _PEAKS = 12, 10


def fitted(layout: Layout, **columns: np.ndarray | float) -> Words:
    """Words with each value cut to its field. A setting that is left out has its default."""
    usual = {name: field.setting or 0 for name, field in layout.items()}
    return layout.words(
        **{
            name: np.clip((usual | columns)[name], field.low, field.high).astype(np.int64)
            for name, field in layout.items()
        }
    )


def _spread(chance: Generator, low: float, high: float) -> float:
    """Evenly on a log scale."""
    return float(low * (high / low) ** chance.random())


def _peak(p: BeatDetectorParams, chance: Generator, gap: int, height: float, width: float) -> Words:
    """A wave, and a peak of the envelope `gap` samples from the start, up to where a strong one is judged."""
    time = np.arange(-gap, REFRACTORY + 1)
    wave = (time + p.delay + chance.integers(-11, 12)) / width
    amplitude = height * _spread(chance, 0.3, 8) * chance.choice([1, 1, 1, -1])
    cleaned = amplitude * np.exp(-(wave**2)) * (1 + wave * chance.choice([0, 0, 0, 3]))
    cleaned += chance.normal(0, abs(amplitude) * chance.choice([0, 0.02, 0.1]), len(time))
    before, after = height * chance.random(2) ** chance.choice([2, 12])
    level = np.select([time < 0, time > 0], [before, after], height)
    if chance.random() < 0.2:
        level[-chance.integers(1, REFRACTORY)] = height * chance.uniform(0.9, 1.2)
    return fitted(p.i, cleaned=cleaned, level=level)


@cache
def peaks_scene(p: BeatDetectorParams, seed: int) -> Words:
    """Peaks of any height, shape and spacing, most of which are close calls."""
    chance, words = np.random.default_rng(seed), fitted(p.i)
    height, width, variety = _spread(chance, 30, 8000), _spread(chance, 1, 12), _spread(chance, 1.2, 8)
    longest_gap, highest_score = _spread(chance, 4, 400), chance.choice([BEAT_SCORE, SURE_SCORE, SURE_SCORE])
    for n in range(_PEAKS):
        gap = int(_spread(chance, 1, longest_gap))
        # The last is a beat, whose report shows the scores before it.
        wanted = range(-SURE_SCORE // 2, highest_score + 1) if n < _PEAKS - 1 else range(BEAT_SCORE + 1, 999)
        for _ in range(_TRIES if chance.random() < 0.8 else 1):
            taller, wider = variety ** chance.uniform(-1, 1, 2)
            longer = np.concatenate([words, _peak(p, chance, gap, height * taller, width * wider)])
            model = BeatDetectorModel(p)
            model.process(longer)
            if any(int(score) in wanted for score in model.judgements[-1:, 3]):
                break
        words = longer
    return words


@cache
def close_calls_scene(p: BeatDetectorParams) -> Words:
    """So many waves just too small for a beat that the clutter saturates, a beat, and a wave to search back for."""
    time, words = np.arange(-40, WEAK_REFRACTORY + 1), fitted(p.i)

    def with_wave(height: float) -> Words:
        wave = height * np.exp(-(((time + p.delay) / 5) ** 2))
        return np.concatenate([words, fitted(p.i, cleaned=wave, level=(time == 0) * height / 6)])

    def last_score(longer: Words) -> int:
        model = BeatDetectorModel(p)
        model.process(longer)
        return int(model.judgements[-1:, 3].sum())

    heights = np.geomspace(2 * p.least_amplitude, 3000, 50)
    for wanted in [2 * SEARCH_BACK_SCORE] * 8 + [SURE_SCORE, SEARCH_BACK_SCORE // 2]:
        words = min(map(with_wave, heights), key=lambda longer: abs(last_score(longer) - wanted))
    return np.concatenate([words, fitted(p.i, level=np.zeros(300))])


def _beats(p: FusionParams, chance: Generator, count: int) -> Words:
    """A beat in each word, whose `ago` spreads them over the window, with a reading at each of the last."""
    wait = _spread(chance, 20, p.silence + 100)
    interval = _spread(chance, 0.2, 1.1) * max(p.window - wait, 0) / count
    intervals = interval * (1 + chance.normal(0, _spread(chance, 0.01, 0.6), count))
    intervals[chance.integers(count)] *= chance.choice([1, 1, 0.3, 2])
    n = np.arange(count + 8)

    def in_a_band(least: float, most: float) -> np.ndarray:
        low, high = np.sort(chance.uniform(least, most, 2))
        return chance.uniform(low, high, len(n))

    return fitted(
        p.i,
        found=n < count,
        ago=np.pad(np.cumsum(intervals)[::-1] - intervals[0], (0, 8)) + wait - count + n,
        unlike=in_a_band(-10, 70),
        clutter=in_a_band(-40, 140),
        certainty=in_a_band(0, 90),
        height=in_a_band(50, 150),
        sharpness=in_a_band(50, 130),
        rival=in_a_band(-20, 70),
        clearance=in_a_band(-10, 110),
        faded=in_a_band(-30, 63),
        due=n >= count - 3,
        bpm=RATE_DIVIDEND / max(interval, 1) * chance.uniform(0.88, 1.12, len(n)),
        quality=chance.uniform(-10, 120, len(n)),
        state=np.where(chance.random(len(n)) < 0.95, State.GOOD, chance.integers(8, size=len(n))),
    )


@cache
def beats_scene(p: FusionParams, seed: int) -> Words:
    """A run of beats of any rate and evenness, whose quality is mostly neither none nor full."""
    chance = np.random.default_rng(seed)
    count = int(_spread(chance, 2, MAX_BEATS))
    for _ in range(_TRIES):
        words = _beats(p, chance, count)
        if np.any(FusionModel(p).process(words)["quality"] % FULL_QUALITY):
            break
    return words
