"""The least scores that count as a gesture, worked out from the templates.

S is 0.1 under the worst score of one of a gesture's templates against the nearest other, kept within 0.3 to 0.65; with
one template it is 0.65. That alone is the muscle's mark. D is halfway between 0.65 and the median score of wrong
gestures: up to 32 other templates, and the gesture's own motion turned the opposite way and along the other axes. For
n templates the mark is S, less (S - D) / sqrt(n) if D is lower.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from .scores import Scores, Template, compare
from .trace import Shape

HIGHEST_MARK, LOWEST_MARK, MARGIN = 0.65, 0.3, 0.1
_MOST_RIVALS = 32


class Marks(NamedTuple):
    fused: float
    muscle: float


def _by_spread(own: Sequence[Template]) -> Marks:
    """A gesture whose own templates differ much is asked for less."""
    nearest: dict[str, Scores] = {}
    for one in own:
        for other in own:
            if other.file != one.file and (scores := compare(one.shape, other.shape)):
                nearest[one.file] = max(scores, nearest.get(one.file, scores))

    def mark(scores: list[float]) -> float:
        return min(max(min(scores, default=1.0) - MARGIN, LOWEST_MARK), HIGHEST_MARK)

    return Marks(mark([s.fused for s in nearest.values()]), mark([s.muscle or 0.0 for s in nearest.values()]))


def _misdirected(shape: Shape) -> list[Shape]:
    """The same motion the opposite way, and both ways along the other axes: rivals even for a lone gesture."""
    turned = [np.roll(shape.acceleration, by, axis=1) for by in range(1, shape.acceleration.shape[1])]
    return [replace(shape, acceleration=a) for a in [-shape.acceleration, *turned, *(-a for a in turned)]]


def _by_distance(shape: Shape, rivals: Sequence[Shape]) -> float:
    """A template that is far from other gestures has room to vary."""
    wrong = [scores.fused for other in [*rivals, *_misdirected(shape)] if (scores := compare(other, shape))]
    return (median(wrong) + HIGHEST_MARK) / 2


def pass_marks(gesture: str, templates: Sequence[Template], min_score: float | None) -> Marks:
    own = [template for template in templates if template.gesture == gesture]
    spread, muscle = _by_spread(own)
    if min_score is not None:
        return Marks(min_score, min(muscle, min_score))
    others = [template.shape for template in templates if template.gesture != gesture]
    rivals = others[:: math.ceil(len(others) / _MOST_RIVALS) or 1]
    room = max(spread - median(_by_distance(template.shape, rivals) for template in own), 0)
    # The more templates there are, the better their spread shows how the gesture varies.
    return Marks(spread - room / math.sqrt(len({template.file for template in own})), muscle)
