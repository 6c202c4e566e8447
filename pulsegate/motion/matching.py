"""Scores a shape against templates: rejection by the muscle, then fusion (Luan, sections 4.2.2.3 and 4.2.2.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulsegate_models.words import Floats

from .dtw import dtw_distance
from .trace import Shape

ACCELERATION_WEIGHT = 0.66
LENGTH_RATIO = 2.5
"""Shapes whose lengths differ by more than this factor are not compared."""
WINDOW, SLOPE = 0.2, 2
PASS_MARK, LOWEST_PASS_MARK, MARGIN = 0.65, 0.3, 0.1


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
    acceleration = similarity(a.acceleration, b.acceleration)
    if muscle is None:
        return Scores(acceleration, acceleration, None)
    return Scores(
        ACCELERATION_WEIGHT * acceleration + (1 - ACCELERATION_WEIGHT) * muscle, acceleration, muscle
    )


def _pass_marks(templates: Sequence[Template]) -> tuple[float, float]:
    """For the fused score and the muscle's. A gesture whose own templates differ much is asked for less."""
    nearest: dict[str, Scores] = {}
    for one in templates:
        for other in templates:
            if other.file != one.file and (scores := compare(one.shape, other.shape)):
                nearest[one.file] = max(scores, nearest.get(one.file, scores))

    def mark(scores: list[float]) -> float:
        return min(max(min(scores, default=1.0) - MARGIN, LOWEST_PASS_MARK), PASS_MARK)

    return mark([s.fused for s in nearest.values()]), mark([s.muscle or 0.0 for s in nearest.values()])


class Matcher:
    def __init__(self, templates: Sequence[Template], min_score: float | None) -> None:
        self._templates, self._marks = templates, {}
        self.longest_s = LENGTH_RATIO * max(template.shape.seconds for template in templates)
        for gesture in {template.gesture for template in templates}:
            fused, muscle = _pass_marks([template for template in templates if template.gesture == gesture])
            self._marks[gesture] = (
                (fused, muscle) if min_score is None else (min_score, min(muscle, min_score))
            )

    def best(self, shape: Shape) -> tuple[Scores, Template] | None:
        """The template with the highest score, if that reaches its gesture's pass mark."""
        scored = [
            (scores, template)
            for template in self._templates
            if (scores := compare(shape, template.shape, self._marks[template.gesture][1]))
        ]
        best = max(scored, key=lambda pair: pair[0].fused, default=None)
        return best if best and best[0].fused >= self._marks[best[1].gesture][0] else None
