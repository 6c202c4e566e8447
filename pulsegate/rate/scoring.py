"""Scores readings against annotated beats."""

from dataclasses import dataclass

import numpy as np

from pulsegate_models.words import Floats

FIRST_SCORED_S = 10
REFERENCE_WINDOW_S = 8.0


def rate_from_beats(beats_s: Floats, times_s: Floats) -> Floats:
    """60 (n - 1) / (last - first) over the n beats in the 8 s up to each time; NaN where n < 2."""
    first = np.searchsorted(beats_s, times_s - REFERENCE_WINDOW_S, side="right")
    last = np.searchsorted(beats_s, times_s, side="right") - 1
    rate = np.full(len(times_s), np.nan)
    known = last > first
    rate[known] = 60 * (last - first)[known] / (beats_s[last[known]] - beats_s[first[known]])
    return rate


@dataclass(frozen=True)
class RateScore:
    """Counts of seconds. Scores add, which pools their records."""

    scored: int = 0
    right: int = 0
    shown: int = 0
    right_and_shown: int = 0

    def __add__(self, other: "RateScore") -> "RateScore":
        return RateScore(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def percentages(self) -> dict[str, float | None]:
        """`right`, `shown` and `right_when_shown`; None where there is nothing to count."""
        shares = {
            "right": (self.right, self.scored),
            "shown": (self.shown, self.scored),
            "right_when_shown": (self.right_and_shown, self.shown),
        }
        return {name: 100 * part / whole if whole else None for name, (part, whole) in shares.items()}


def is_right(bpm: Floats, reference: Floats) -> np.ndarray:
    """Within 10 % or 5 bpm of the reference, whichever is more."""
    return np.abs(bpm - reference) <= np.maximum(0.1 * reference, 5.0)


def score_against(times_s: Floats, bpm: Floats, valid: np.ndarray, reference: Floats) -> RateScore:
    """Seconds at which the reference is NaN are not scored."""
    scored = (times_s >= FIRST_SCORED_S) & np.isfinite(reference)
    right = scored & is_right(bpm, reference)
    return RateScore(*(int(np.sum(mask)) for mask in (scored, right, scored & valid, right & valid)))


def score_rate(times_s: Floats, bpm: Floats, valid: np.ndarray, beats_s: Floats) -> RateScore:
    """Against the rate of annotated beats."""
    return score_against(times_s, bpm, valid, rate_from_beats(beats_s, times_s))
