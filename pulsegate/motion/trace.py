"""A recording after its filters, cut into the stretches in which something happens, ready to be compared."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from pulsegate_models.words import Floats

from ..records.gaps import spans_of
from .reading import Motion

Span = tuple[int, int]
"""The first sample, and the one after the last."""
# Times are shares of a typical gesture's length, so that nothing depends on knowing the sampling rate.
_MEDIAN, _SPREAD, _RESTING_LEVEL, _LEAST_LOUD, _LEAST_REST = 0.03, 0.2, 8.0, 0.05, 0.1
_JERK_SMOOTHING = 1 / 64
_NOISE_PERCENTILE = 10
_OVER_NOISE, _OF_WEAKEST = np.array([2.0, 3.0]), np.array([0.1, 0.2])
"""The low and the high threshold are the greater of these two."""


def double_threshold(level: Floats, low: float, high: float, *, least: int, rest: int) -> list[Span]:
    """A segment runs from where the level leaves `low` to where it returns, and has `least` samples above `high`.

    A dip of fewer than `rest` samples does not end it.

    This is Luan's algorithm 2. As printed, it sets no start on a clean rise, takes the last high sample for the end
    after a second rise, resets nothing between segments and omits the text's limits on length.
    """
    edges = spans_of(level > low)
    loud = np.concatenate([[0], np.cumsum(level > high)])
    spans: list[Span] = []
    for start, stop in edges[loud[edges[:, 1]] > loud[edges[:, 0]]].tolist():
        if spans and start - spans[-1][1] < rest:
            start = spans.pop()[0]
        spans.append((start, stop))
    return [(start, stop) for start, stop in spans if loud[stop] - loud[start] >= least]


def _tension(muscle: Floats, width: int) -> Floats:
    """How far the muscle's signal is from its resting level, the median of `width` samples."""
    signal = muscle[:, 0]
    return np.abs(signal - ndimage.median_filter(signal, min(width, 2 * len(signal)) | 1, mode="nearest"))


def _agitation(acceleration: Floats, width: int) -> Floats:
    """The spread over `width` samples, which is nil in any still pose."""
    centred = acceleration - acceleration[0]
    mean, square = (ndimage.uniform_filter1d(x, width, axis=0, mode="nearest") for x in (centred, centred**2))
    return np.sqrt(np.maximum(square - mean**2, 0).sum(axis=1))


@dataclass(frozen=True)
class Shape:
    """A stretch of a trace, on a set number of points and without gravity."""

    seconds: float
    acceleration: Floats
    muscle: Floats | None

    @cached_property
    def jerk(self) -> Floats:
        """The acceleration's slope, which tells apart motions whose broad swings are alike."""
        width = _JERK_SMOOTHING * len(self.acceleration)
        return ndimage.gaussian_filter1d(self.acceleration, width, axis=0, order=1, mode="nearest")


def _stretched(signal: Floats, points: int) -> Floats:
    smooth = ndimage.uniform_filter1d(signal, round(len(signal) / points) | 1, axis=0, mode="nearest")
    places = np.linspace(0, len(signal) - 1, points)
    return np.column_stack([np.interp(places, np.arange(len(signal)), column) for column in smooth.T])


def _high_passed(signal: Floats) -> Floats:
    """Less its moving mean over its own length: one cycle in that length passes whole, and a constant not at all."""
    signal = signal - signal[0]
    return signal - ndimage.uniform_filter1d(signal, len(signal) | 1, axis=0, mode="reflect")


class Trace:
    def __init__(self, motion: Motion, fs: float, typical_s: float, *, with_muscle: bool) -> None:
        self.fs, self.missing, self._typical = fs, motion.missing, typical_s * fs
        self.whole: Span = (0, len(motion.missing))
        self._acceleration = self._median(motion.acceleration)
        self._muscle = self._median(motion.muscle) if with_muscle and motion.muscle is not None else None
        if self._muscle is None:
            self._level = _agitation(self._acceleration, self._samples(_SPREAD, 3) | 1)
        else:
            self._level = _tension(self._muscle, self._samples(_RESTING_LEVEL))
        self.peak = float(self._level.max())

    def _samples(self, share: float, least: int = 1) -> int:
        return max(round(share * self._typical), least)

    def _median(self, signal: Floats) -> Floats:
        width = self._samples(_MEDIAN, 3) | 1
        return np.column_stack([ndimage.median_filter(column, width, mode="mirror") for column in signal.T])

    def is_active(self, weakest: float) -> bool:
        """`weakest` is the least `peak` among the templates."""
        return bool(self.peak > _OF_WEAKEST[1] * weakest)

    def segments(self, weakest: float) -> list[Span]:
        level = self._level
        if self._muscle is not None:  # Its noise crosses zero all the time, which would hide its size.
            level = ndimage.uniform_filter1d(level, self._samples(_LEAST_REST, 3) | 1, mode="nearest")
        noise = np.percentile(level[~self.missing], _NOISE_PERCENTILE) if not self.missing.all() else np.inf
        low, high = np.maximum(_OVER_NOISE * noise, _OF_WEAKEST * weakest)
        least, rest = self._samples(_LEAST_LOUD, 2), self._samples(_LEAST_REST)
        return double_threshold(level, low, high, least=least, rest=rest)

    def shape(self, span: Span, points: int) -> Shape:
        acceleration, muscle = _high_passed(_stretched(self._acceleration[slice(*span)], points)), None
        if self._muscle is not None:
            muscle = _high_passed(_stretched(self._muscle[slice(*span)], points))
            muscle /= np.abs(muscle).max() or 1.0
        return Shape((span[1] - span[0]) / self.fs, acceleration, muscle)
