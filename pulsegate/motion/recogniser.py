"""Cuts a recording into the gestures that explain it best.

With T the median length of the templates, without their rests:

1. A median filter spans 0.03 T, and at least 3 samples. Straight lines bridge gaps.
2. Activity is the muscle's distance from its resting level or, without one, the acceleration's spread over 0.2 T.
3. A segment runs from leaving the low threshold to being back for 0.1 T, with 0.05 T above the high one. The
   thresholds are 2 and 3 times the activity's 10th percentile, and at least 0.1 and 0.2 of the weakest template's peak.
4. The candidates are each segment, each run of up to 6, and the whole file, which is how steady or faint motion is
   matched. One with over a quarter missing is passed over.
5. A candidate is stretched to a common length of 32 to 128 points, and its moving mean over that length is taken off.
   The muscle is scaled to a peak of 1.
6. DTW uses Euclidean distance, a window of 20 % and at most 2 steps in a row along one signal. Templates over 2.5
   times longer or shorter are skipped. The score is 1 - distance / (the sum of both signals' magnitudes).
   The acceleration's score is the mean of its own and its slope's.
7. A template is skipped if the muscle's score is under its pass mark. The others get 0.66 of the acceleration's score
   and 0.34 of the muscle's. The gesture that fits best wins, if it reaches its pass mark and clearly leads the next.
8. The candidates that score best without overlap are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from .matching import Matcher, Template
from .noise import could_be_noise
from .reading import Motion
from .trace import Span, Trace

_FEWEST_POINTS, _MOST_POINTS = 32, 128
_MOST_MISSING = 0.25
_MOST_JOINED = 6
_CLEARLY_BETTER = 0.05


@dataclass(frozen=True, kw_only=True)
class Gesture:
    """One gesture in a file. Times count from the file's first sample; scores run from 0 to 1, the best."""

    file: str
    start_s: float
    end_s: float
    gesture: str
    score: float
    acceleration_score: float
    muscle_score: float | None
    template: str


def _size(segments: list[Span]) -> int:
    return sum(stop - start for start, stop in segments)


def _active_part(trace: Trace, weakest: float) -> Span:
    segments = trace.segments(weakest)
    return (segments[0][0], segments[-1][1]) if segments else trace.whole


class Recogniser:
    """`fs` stands in for the rate of a recording that has none."""

    def __init__(
        self,
        templates: Sequence[tuple[str, Motion]],
        fs: float,
        *,
        with_muscle: bool,
        min_score: float | None = None,
    ) -> None:
        self._fs, self._with_muscle = fs, with_muscle
        self._refuses_noise = min_score is None
        self._typical_s = median(len(motion.missing) / (motion.fs or fs) for _, motion in templates)
        # Twice, since the first guess of a gesture's length includes any rest around it.
        for _ in range(2):
            traces = [self._trace(motion) for _, motion in templates]
            self._weakest = min(trace.peak for trace in traces)
            parts = [_active_part(trace, self._weakest) for trace in traces]
            self._typical_s = median((b - a) / t.fs for (a, b), t in zip(parts, traces, strict=True))
        points = round(self._typical_s * median(trace.fs for trace in traces))
        self._points = min(max(points, _FEWEST_POINTS), _MOST_POINTS)
        examples = [
            [
                Template(gesture, motion.file, trace.shape(span, self._points))
                for span in dict.fromkeys([part, trace.whole])
            ]
            for (gesture, motion), trace, part in zip(templates, traces, parts, strict=True)
        ]
        self._matcher = Matcher(examples, min_score)

    @property
    def crowded(self) -> dict[str, str]:
        """Each gesture that will seldom be named, and the one that is too like it."""
        return {name: marks.crowded_by for name, marks in self._matcher.marks.items() if marks.crowded_by}

    def _trace(self, motion: Motion) -> Trace:
        return Trace(motion, motion.fs or self._fs, self._typical_s, with_muscle=self._with_muscle)

    def _match(self, trace: Trace, span: Span, motion: Motion) -> Gesture | None:
        too_long = (span[1] - span[0]) / trace.fs > self._matcher.longest_s
        if too_long or trace.missing[slice(*span)].mean() > _MOST_MISSING:
            return None
        if not (best := self._matcher.best(trace.shape(span, self._points))):
            return None
        scores, template = best
        if self._refuses_noise and could_be_noise(motion, span, scores.fused):
            return None
        return Gesture(
            file=motion.file,
            start_s=round(span[0] / trace.fs, 6),
            end_s=round(span[1] / trace.fs, 6),
            gesture=template.gesture,
            score=scores.fused,
            acceleration_score=scores.acceleration,
            muscle_score=scores.muscle,
            template=template.file,
        )

    def _best_reading(
        self, trace: Trace, segments: list[Span], motion: Motion
    ) -> tuple[float, list[Gesture]]:
        """Joins segments into gestures, or leaves them out, so that their samples' scores have the greatest sum."""
        # For each count of segments: that sum, the last gesture, and the count before it.
        steps: list[tuple[float, Gesture | None, int]] = [(0.0, None, 0)]
        for last, (_, stop) in enumerate(segments):
            choices: list[tuple[float, Gesture | None, int]] = [(steps[last][0], None, last)]
            for first in range(max(last + 1 - _MOST_JOINED, 0), last + 1):
                if found := self._match(trace, (segments[first][0], stop), motion):
                    gain = found.score * _size(segments[first : last + 1])
                    choices.append((steps[first][0] + gain, found, first))
            steps.append(max(choices, key=lambda choice: choice[0]))
        gestures, count = [], len(segments)
        while count:
            _, found, count = steps[count]
            gestures += [found] if found else []
        return steps[-1][0], gestures[::-1]

    def is_active(self, motion: Motion) -> bool:
        """Whether the signal that is segmented ever comes near the size that it has in the templates."""
        return self._trace(motion).is_active(self._weakest)

    def find(self, motion: Motion) -> list[Gesture]:
        """A gesture is a segment, several in a row (it may pause), or the whole recording."""
        trace = self._trace(motion)
        if not trace.is_active(self._weakest):
            return []
        segments = trace.segments(self._weakest)
        total, gestures = self._best_reading(trace, segments, motion)
        whole = self._match(trace, trace.whole, motion)
        if not whole:
            return gestures
        if [found.gesture for found in gestures] == [whole.gesture]:
            # The segments say better when it was, unless they have cut some of it off.
            return [whole] if whole.score > gestures[0].score + _CLEARLY_BETTER else gestures
        return [whole] if whole.score * _size(segments) >= total else gestures
