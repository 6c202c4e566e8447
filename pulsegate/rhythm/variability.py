"""Heart-rate variability, from the intervals that the core has marked as normal."""

from dataclasses import dataclass

import numpy as np

from pulsegate_models.words import Floats

FEWEST_DIFFERENCES, LEAST_SHARE = 20, 0.35
"""Of the differences between normal intervals: their number, and their share of all the beats."""
AGREEMENT, AGREEMENT_MS = 0.4, 16.0
"""RMSSD may change by so much if the intervals between doubtful N beats count too."""
MOST_AF_PERCENT = 10


@dataclass(frozen=True)
class Variability:
    rmssd_ms: float
    sdnn_ms: float
    pnn50_percent: float
    intervals: int


def _differences_ms(rr_s: Floats, counted: np.ndarray) -> Floats:
    # To the microsecond, so that a difference of just 50 ms is not over it by rounding.
    return np.round(1000 * np.diff(rr_s)[counted[1:] & counted[:-1]], 3)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def variability_of(
    rr_s: Floats, labels: np.ndarray, normal: np.ndarray, af_percent: float | None
) -> Variability | str:
    """The figures, or the reason why they are withheld."""
    if (af_percent or 0) > MOST_AF_PERCENT:
        return "there is atrial fibrillation"
    steps = _differences_ms(rr_s, normal)
    if len(steps) < max(FEWEST_DIFFERENCES, LEAST_SHARE * len(rr_s)):
        return "too few intervals are clean"
    is_n = labels == "N"
    loosely = _differences_ms(rr_s, is_n & np.append(False, is_n[:-1]) & np.isfinite(rr_s))
    if abs(_rms(loosely) - _rms(steps)) > max(AGREEMENT * _rms(steps), AGREEMENT_MS):
        return "it depends on beats that may not be normal"
    return Variability(
        rmssd_ms=_rms(steps),
        sdnn_ms=float(np.std(1000 * rr_s[normal], ddof=1)),
        pnn50_percent=100 * float(np.mean(np.abs(steps) > 50)),
        intervals=int(normal.sum()),
    )
