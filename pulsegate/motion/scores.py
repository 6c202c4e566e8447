"""Scores a shape against another: rejection by the muscle, then fusion (Luan, sections 4.2.2.3 and 4.2.2.4)."""

import math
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
