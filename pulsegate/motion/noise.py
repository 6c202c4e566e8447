"""Tells motion from white noise, whatever the size of either.

A match stands if the Ljung-Box test on the ranks of its acceleration, with up to 10 lags, rules out white noise at
p < 1e-7. One of under 40 samples also stands if it scores 0.65 and the test on the values rules out noise with 100 more
samples on each side. If the whole file has under 40 samples, a score of 0.75 is enough.
"""

import numpy as np
from scipy import special, stats

from pulsegate_models.words import Floats

from .matching import GOOD_SCORE
from .reading import Motion
from .trace import Span

_MOST_LAGS, _SAMPLES_A_LAG = 10, 5
_CHANCE = 1e-7
_ENOUGH_SAMPLES, _AROUND = 40, 100
_TINY_FILE_MARK = 0.75
"""In a file of too few samples for any test, only a high score speaks against noise."""


def _is_ordered(signal: Floats) -> bool:
    """Whether the samples (by axes) depend on those before them, by Ljung and Box's test."""
    moving = signal[:, np.ptp(signal, axis=0) > 0]
    if not moving.size:
        return False
    count, centred = len(moving), moving - moving.mean(axis=0)
    lags = np.arange(1, min(max(count // _SAMPLES_A_LAG, 1), _MOST_LAGS) + 1)
    products = np.array([(centred[lag:] * centred[:-lag]).sum(axis=0) for lag in lags])
    correlations = products / (centred**2).sum(axis=0)
    statistic = count * (count + 2) * (correlations**2 / (count - lags)[:, None]).sum()
    return bool(special.chdtrc(correlations.size, statistic) < _CHANCE)


def _measured(motion: Motion, start: int, stop: int) -> Floats:
    """Without the median filter and the bridges over gaps, which would give noise an order."""
    return motion.acceleration[start:stop][~motion.missing[start:stop]]


def could_be_noise(motion: Motion, span: Span, score: float) -> bool:
    """Whether white noise would explain a stretch that matched a template with this score."""
    inside = _measured(motion, *span)
    if _is_ordered(stats.rankdata(inside, axis=0)):  # Ranks, so that spikes cannot sway the test.
        return False
    if len(inside) >= _ENOUGH_SAMPLES or score < GOOD_SCORE:
        return True
    # A short gesture has too few samples to show an order, but it gives one to the quieter samples around it.
    around = _measured(motion, max(span[0] - _AROUND, 0), span[1] + _AROUND)
    return not _is_ordered(around) and (len(around) >= _ENOUGH_SAMPLES or score < _TINY_FILE_MARK)
