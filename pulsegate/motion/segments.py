"""Finds the stretches of a recording in which something happens (Luan, algorithm 2).

The printed algorithm sets no start on a clean rise, takes the last high sample for the end after a second rise, resets
nothing between segments and omits the text's limits on length. Here a segment runs from leaving the low threshold to
the last return to it, segments are independent, and their lengths are limited.
"""

import numpy as np
from scipy import ndimage

from pulsegate_models.words import Floats

from ..records.gaps import spans_of

Span = tuple[int, int]
"""The first sample, and the one after the last."""


def double_threshold(level: Floats, low: float, high: float, *, least: int, rest: int) -> list[Span]:
    """A segment runs from where the level leaves `low` to where it returns, and has `least` samples above `high`.

    A dip of fewer than `rest` samples does not end it.
    """
    edges = spans_of(level > low)
    loud = np.concatenate([[0], np.cumsum(level > high)])
    spans: list[Span] = []
    for start, stop in edges[loud[edges[:, 1]] > loud[edges[:, 0]]].tolist():
        if spans and start - spans[-1][1] < rest:
            start = spans.pop()[0]
        spans.append((start, stop))
    return [(start, stop) for start, stop in spans if loud[stop] - loud[start] >= least]


def tension(muscle: Floats, width: int) -> Floats:
    """How far the muscle's signal is from its resting level, the median of `width` samples."""
    signal = muscle[:, 0]
    return np.abs(signal - ndimage.median_filter(signal, min(width, 2 * len(signal)) | 1, mode="nearest"))


def agitation(acceleration: Floats, width: int) -> Floats:
    """The spread over `width` samples, which is nil in any still pose."""
    centred = acceleration - acceleration[0]
    mean, square = (ndimage.uniform_filter1d(x, width, axis=0, mode="nearest") for x in (centred, centred**2))
    return np.sqrt(np.maximum(square - mean**2, 0).sum(axis=1))
