"""The least fit that counts as a gesture, worked out from the templates.

A motion's fit to a gesture is its mean score against the 3 nearest examples, so one lucky match is not enough. With U
the median fit of a gesture's own examples to the rest of them, and R the best fit of any other gesture's example (of
up to 64), the mark is the greater of two:

- U - 0.03, at least 0.4 and at most 0.65, or 0.7 for two axes and 0.8 for one. With one example U is 1.
- R, since the other gestures are the only sample there is of untaught motion. For n examples it is raised by
  0.45 / n - 0.05 of the way to 1, if that is positive, and by twice as much as R is over U.

The muscle's mark is 0.1 under the worst score of an example against the nearest other, kept within 0.3 to 0.65.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import NamedTuple, TypeAlias

from .scores import Scores, Template, compare
from .trace import Shape

GOOD_SCORE = 0.65
_LOWEST_MARK, _MARGIN = 0.4, 0.03
_CEILINGS = {1: 0.8, 2: 0.7}
"""Examples from one sitting agree too well to show how a gesture varies. On fewer axes, so do unrelated motions."""
_LOWEST_MUSCLE_MARK, _MUSCLE_MARGIN = 0.3, 0.1
_DOUBT, _DOUBT_FORGIVEN = 0.45, 0.05
_OVERLAP_WEIGHT = 2
_SELDOM_REACHED = 0.9
_NEAREST, _MOST_RIVALS = 3, 64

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
