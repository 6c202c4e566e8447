"""Picks the template that a shape matches, if any."""

from collections.abc import Sequence

from .marks import pass_marks
from .scores import LENGTH_RATIO, Scores, Template, compare
from .trace import Shape


class Matcher:
    def __init__(self, templates: Sequence[Template], min_score: float | None) -> None:
        self._templates = templates
        self.longest_s = LENGTH_RATIO * max(template.shape.seconds for template in templates)
        gestures = {template.gesture for template in templates}
        self._marks = {gesture: pass_marks(gesture, templates, min_score) for gesture in gestures}

    def best(self, shape: Shape) -> tuple[Scores, Template] | None:
        """The template with the highest score, if that reaches its gesture's pass mark."""
        scored = [
            (scores, template)
            for template in self._templates
            if (scores := compare(shape, template.shape, self._marks[template.gesture].muscle))
        ]
        best = max(scored, key=lambda pair: pair[0].fused, default=None)
        return best if best and best[0].fused >= self._marks[best[1].gesture].fused else None
