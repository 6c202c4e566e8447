"""Heart-rate variability: the sums from which RMSSD, SDNN and pNN50 follow, a minute at a time.

The sums of several minutes add. With n intervals whose sum is L and whose squares sum to Q, and m differences whose
squares sum to D, of which K are over 50 ms: RMSSD = 5 sqrt(D / m) ms, SDNN = 5 sqrt((Q - L L / n) / (n - 1)) ms, and
pNN50 = 100 K / m %.
"""

from typing import Any

from ..compiled import compiled
from .words import Kind, Sum, give, integers

SHORTEST, LONGEST = 56, 400
"""Of a normal interval, in samples: 214 to 30 bpm. A minute's squares then fit their field."""
MOST_EARLY, MOST_LATE = -32, 40
"""Nor is one normal that is this far from those of late, on `interval_log`: a beat was missed, or is out of place."""
OVER_50_MS = 10
_SUMS, _KIND = len(Sum), Kind.SUM.value
_INTERVALS, _DIFFERENCES = Sum.INTERVALS.value, Sum.DIFFERENCES.value

VARIABILITY_STATE = [*integers("sums", _SUMS), *integers("last_normal")]


@compiled()
def count_interval(s: Any, rr: int) -> None:
    """`rr` is 0 for an interval that is not normal."""
    if rr:
        for n, amount in enumerate((1, rr, rr * rr)):
            s.sums[_INTERVALS + n] += amount
    if rr and s.last_normal:
        step = abs(rr - s.last_normal)
        for n, amount in enumerate((1, step * step, int(step > OVER_50_MS))):
            s.sums[_DIFFERENCES + n] += amount
    s.last_normal = rr


@compiled()
def give_sums(s: Any, findings: Any) -> None:
    for item in range(_SUMS - 1, -1, -1):
        give(s, findings, _KIND, item, s.sums[item])
    s.sums[:] = 0
