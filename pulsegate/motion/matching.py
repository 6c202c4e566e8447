"""Scores a shape against the templates, and picks the gesture that it matches, if any.

A score is rejection by the muscle, then fusion (Luan, sections 4.2.2.3 and 4.2.2.4).

A motion's fit to a gesture is its mean score against the 3 nearest examples, so one lucky match is not enough. With U
the median fit of a gesture's own examples to the rest of them, and R the best fit of any other gesture's example (of
up to 64), the least fit that counts is the greater of two marks:

- U - 0.03, at least 0.4 and at most 0.65, or 0.7 for two axes and 0.8 for one. With one example U is 1.
- R, since the other gestures are the only sample there is of untaught motion. For n examples it is raised by
  0.45 / n - 0.05 of the way to 1, if that is positive, and by twice as much as R is over U.

The muscle's mark is 0.1 under the worst score of an example against the nearest other, kept within 0.3 to 0.65.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import NamedTuple, TypeAlias

import numpy as np

from pulsegate_models.words import Floats

from .dtw import dtw_distance
from .trace import Shape

ACCELERATION_WEIGHT = 0.66
LENGTH_RATIO = 2.5
"""Shapes whose lengths differ by more than this factor are not compared."""
WINDOW, SLOPE = 0.2, 2
GOOD_SCORE = 0.65
_LOWEST_MARK, _MARGIN = 0.4, 0.03
_CEILINGS = {1: 0.8, 2: 0.7}
"""Examples from one sitting agree too well to show how a gesture varies. On fewer axes, so do unrelated motions."""
_LOWEST_MUSCLE_MARK, _MUSCLE_MARGIN = 0.3, 0.1
_DOUBT, _DOUBT_FORGIVEN = 0.45, 0.05
_OVERLAP_WEIGHT = 2
_SELDOM_REACHED = 0.9
_NEAREST, _MOST_RIVALS = 3, 64
_LEAD = 0.93
"""The winner's shortfall from a perfect fit is at most this share of the next gesture's."""


@dataclass(frozen=True)
class Template:
    gesture: str
    file: str
    shape: Shape


class Scores(NamedTuple):
    fused: float
    acceleration: float
    muscle: float | None


def similarity(a: Floats, b: Floats) -> float:
    """1 for equal signals, and 0 when warping one onto the other costs as much as both are large."""
    size = np.linalg.norm(a, axis=1).sum() + np.linalg.norm(b, axis=1).sum()
    distance = dtw_distance(a, b, window=math.ceil(WINDOW * len(a)), slope=SLOPE)
    return max(float(1 - distance / size), 0.0) if size else 0.0


def compare(a: Shape, b: Shape, muscle_mark: float = 0.0) -> Scores | None:
    """None if the lengths or the muscle rule out a match, which spares the dearer warping of three axes."""
    if not 1 / LENGTH_RATIO <= a.seconds / b.seconds <= LENGTH_RATIO:
        return None
    muscle = None if a.muscle is None or b.muscle is None else similarity(a.muscle, b.muscle)
    if muscle is not None and muscle < muscle_mark:
        return None
    acceleration = (similarity(a.acceleration, b.acceleration) + similarity(a.jerk, b.jerk)) / 2
    if muscle is None:
        return Scores(acceleration, acceleration, None)
    return Scores(
        ACCELERATION_WEIGHT * acceleration + (1 - ACCELERATION_WEIGHT) * muscle, acceleration, muscle
    )


Example: TypeAlias = Sequence[Template]
"""One file's templates: with its rests, and without."""


class Marks(NamedTuple):
    fused: float
    muscle: float
    crowded_by: str | None = None
    """The gesture that puts the mark beyond the usual reach of this one, if any does."""


def matches(
    shapes: Sequence[Shape], examples: Iterable[Example], muscle_mark: float = 0.0
) -> list[tuple[Scores, Template]]:
    """The best match in each example that has one, the best first."""
    found = []
    for example in examples:
        pairs = [(s, t) for t in example for shape in shapes if (s := compare(shape, t.shape, muscle_mark))]
        found += [max(pairs, key=lambda pair: pair[0].fused)] if pairs else []
    return sorted(found, key=lambda pair: -pair[0].fused)


def fit(found: Sequence[tuple[Scores, Template]], examples: int) -> float:
    """Of `matches` among so many examples. One that was ruled out scores 0."""
    scores = [scores.fused for scores, _ in found] + [0.0] * (examples - len(found))
    return fmean(scores[:_NEAREST])


def _shapes(example: Example) -> list[Shape]:
    return [template.shape for template in example]


def pass_marks(own: Sequence[Example], others: Sequence[Example], min_score: float | None) -> Marks:
    among = [matches(_shapes(one), [*own[:n], *own[n + 1 :]]) for n, one in enumerate(own)]
    worst = min((found[0][0].muscle or 0.0 for found in among if found), default=1.0)
    muscle = min(max(worst - _MUSCLE_MARGIN, _LOWEST_MUSCLE_MARK), GOOD_SCORE)
    if min_score is not None:
        return Marks(min_score, min(muscle, min_score))
    usual = median([fit(found, len(own) - 1) for found in among if found] or [1.0])
    ceiling = _CEILINGS.get(own[0][0].shape.acceleration.shape[1], GOOD_SCORE)
    by_own = min(max(usual - _MARGIN, _LOWEST_MARK), ceiling)
    if not others:
        return Marks(by_own, muscle)
    nearest, rival = max(
        (fit(matches(_shapes(other), own, muscle), len(own)), other[0].gesture)
        for other in others[:: math.ceil(len(others) / _MOST_RIVALS)]
    )
    doubt = max(_DOUBT / len(own) - _DOUBT_FORGIVEN, 0)
    by_rivals = nearest + doubt * (1 - nearest) + _OVERLAP_WEIGHT * max(nearest - usual, 0)
    crowded = by_rivals > max(min(usual, _SELDOM_REACHED), by_own)
    return Marks(max(by_own, by_rivals), muscle, rival if crowded else None)


class Matcher:
    def __init__(self, examples: Sequence[Example], min_score: float | None) -> None:
        self._by_nearest = min_score is not None
        self.longest_s = LENGTH_RATIO * max(t.shape.seconds for example in examples for t in example)
        self._examples: dict[str, list[Example]] = {}
        for example in examples:
            self._examples.setdefault(example[0].gesture, []).append(example)
        self.marks = {
            gesture: pass_marks(own, [other for other in examples if other[0].gesture != gesture], min_score)
            for gesture, own in self._examples.items()
        }

    def best(self, shape: Shape) -> tuple[Scores, Template] | None:
        """The nearest template of the gesture that fits best, if that reaches its mark and leads the next.

        A mark that the user gave is held against the nearest template's score alone.
        """
        ranked = [
            (found[0][0].fused if self._by_nearest else fit(found, len(own)), found[0])
            for gesture, own in self._examples.items()
            if (found := matches([shape], own, self.marks[gesture].muscle))
        ]
        if not ranked:
            return None
        (first, (scores, template)), *rest = sorted(ranked, key=lambda pair: -pair[0])
        leads = self._by_nearest or not rest or 1 - first <= _LEAD * (1 - rest[0][0])
        return (scores, template) if leads and first >= self.marks[template.gesture].fused else None
