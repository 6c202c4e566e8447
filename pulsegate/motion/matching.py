"""Picks the template that a shape matches, if any."""

from collections.abc import Sequence

from .marks import Example, fit, matches, pass_marks
from .scores import LENGTH_RATIO, Scores, Template
from .trace import Shape

_LEAD = 0.93
"""The winner's shortfall from a perfect fit is at most this share of the next gesture's."""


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
