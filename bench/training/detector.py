"""Trains the beat detector's network.

The network's inputs depend on its own earlier decisions. So each round runs the detector as it then is, and adds
the peaks that it met to the examples (Ross, Gordon and Bagnell, "A Reduction of Imitation Learning and Structured
Prediction to No-Regret Online Learning").
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from pulsegate_models.dsp.network import Network
from pulsegate_models.rate.beats import BEAT_SCORE, INPUTS, JUDGEMENT, SCORE_ONE, BeatDetectorModel
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats, Ints

from ..rate.references import within
from .clips import ESTIMATOR, Clip
from .fitting import Examples, Fit

UNITS, ROUNDS, STEPS, DECAY = 30, 4, 24_000, 4e-6
TOLERANCE = 30
"""A peak within this many samples of a beat may stand for it."""
NEARLY_AS_HIGH = 0.7
UNBROKEN_KINDS, LONGEST_PERIOD = ("tachycardia", "ventricular"), 100
"""A wave with no rest has several peaks that could stand for a beat, so its labels come from its period."""
IMPORTANCE = {
    "mitdb": 6.0,
    "svdb": 4.0,
    "noisy": 0.6,
    "noise": 0.02,
    "p waves": 0.1,
    "runs": 0.7,
    "icu": 1.5,
    "cudb": 2.0,
    "triangles": 2.5,
    "tachycardia": 1.2,
    "gaussians": 1.5,
    "ventricular": 2.0,
    "plain": 3.5,
    "standstill": 1.5,
    "narrow QRS": 2.5,
    "bigeminy": 2.5,
    "complete block": 2.0,
    "paced": 0.7,
    "pacer alone": 1.0,
}
START_UP_S, START_UP = 3, 3.0
"""The first peaks count this much more, since the detector learns the heart from them."""
EASY_SCORE, EASY_SHARE = 7 * SCORE_ONE, 0.1
"""Of the peaks that were judged rightly and this surely, only a share is kept."""

FIRST_GUESS = Network(
    weights={name: (32 * (name in ("slope_over_usual", "elapsed_over_usual")), 0) for name in INPUTS},
    biases=(32 * 256, 32 * 240),
    gains=(8, -8),
)
"""A beat is at least half as steep as usual, or less if it is late."""


def _keeps_time(time: Ints, score: Ints, period: Floats) -> np.ndarray:
    """Whether a peak lies nearer than the next one to one period after the last that was taken."""
    last = np.maximum.accumulate(np.append(0, np.where(score > BEAT_SCORE, time, 0)))[:-1]
    return (time + np.append(time[1:], np.inf)) / 2 - last > period


def _labels(clip: Clip, judgements: Ints) -> np.ndarray:
    """1 for a peak that the detector should have taken, given what it took before; 0 for not; NaN for either."""
    time, height, score = (judgements[:, JUDGEMENT.index(n)] for n in ("peak_time", "height", "score"))
    beats = np.concatenate([[-np.inf], (clip.beats_s + clip.delay_s) * SAMPLE_RATE, [np.inf]])
    after = np.searchsorted(beats, time)
    beat = after - (time - beats[after - 1] < beats[after] - time)
    near = np.abs(time - beats[beat]) <= TOLERANCE
    labels = near.astype(float)

    first = np.flatnonzero(near[:-1] & near[1:] & (beat[:-1] == beat[1:]))
    lower = first[height[first] < height[first + 1]]
    labels[lower] = np.where(height[lower] >= NEARLY_AS_HIGH * height[lower + 1], np.nan, 0)
    labels[first[score[first] > BEAT_SCORE] + 1] = 0
    if clip.kind in UNBROKEN_KINDS and len(clip.beats_s) > 1:
        period = np.interp(time, beats[2:-1], np.diff(beats[1:-1]))
        labels = np.where(period < LONGEST_PERIOD, _keeps_time(time, score, period), labels)
    labels[within(time / SAMPLE_RATE - clip.delay_s, [(-np.inf, 0.5), *clip.unlabelled])] = np.nan
    return labels


def _examples(clip: Clip, network: Network, chance: Generator) -> Examples:
    model = BeatDetectorModel(ESTIMATOR.beats, network)
    model.run(clip.enveloped)
    labels, score = _labels(clip, model.judgements), model.judgements[:, JUDGEMENT.index("score")]
    share = np.where(np.where(labels == 1, score, -score) > EASY_SCORE, EASY_SHARE, 1)
    kept = np.isfinite(labels) & (chance.random(len(labels)) < share)
    is_early = model.judgements[:, JUDGEMENT.index("peak_time")] < START_UP_S * SAMPLE_RATE
    importance = IMPORTANCE.get(clip.kind, 1) * np.where(is_early, START_UP, 1) / share
    inputs = model.judgements[kept, -len(INPUTS) :].astype(np.int16)
    return Examples(inputs, labels[kept].astype(np.float32), importance[kept])


def train_detector(clips: Sequence[Clip], chance: Generator) -> Network:
    def met_by(network: Network) -> Examples:
        return Examples.joined([_examples(clip, network, chance) for clip in clips])

    first = met_by(FIRST_GUESS)
    fit, rounds = Fit(first, INPUTS, UNITS, SCORE_ONE, DECAY, chance), []
    fit.train(first, STEPS // 2)
    for _ in range(ROUNDS):
        rounds.append(met_by(fit.network()))
        fit.train(Examples.joined(rounds), STEPS)
    return fit.rounded(Examples.joined(rounds[1:]), STEPS // 8)
