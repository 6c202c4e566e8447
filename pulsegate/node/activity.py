"""The activity index of Wong's thesis, section 5.2.2, for readings that come at any rate.

Wong gives neither a unit nor a rate. The constants are taken as meant for m/s^2, Android's unit, at 12.5 Hz,
the node's rate, and are turned into time constants.

A leaky mean takes gravity off each axis, and another smooths the magnitude of the rest. The smoothed value is divided
by the weight gathered so far, so it need not climb from zero after a gap. An axis that is silent for a second is left
out.

Wong's three levels are not used: in this unit, most running falls in the lowest.
"""

import math
from typing import NamedTuple

_STEP_S = 1 / 12.5
_ALPHA, _BETA, _GAIN = 0.8, 0.995, 2.5
_GRAVITY_S = -_STEP_S / math.log(_ALPHA)
_SMOOTHING_S = -_STEP_S / math.log(_BETA)
_STANDARD_GRAVITY = 9.80665
_AXIS_HOLDS_S = 1
_INDEX_HOLDS_S = 5
_LEAST_WEIGHT = -math.expm1(-1 / _SMOOTHING_S)


class _Axis(NamedTuple):
    time_s: float
    reading: float
    motion: float


class ActivityIndex:
    """Takes the axes one reading at a time, in order of time. Any reading, or a whole axis, may be missing."""

    def __init__(self) -> None:
        self._axes: dict[str, _Axis] = {}
        self._time_s = -math.inf
        # The newest instant stays out of the total until the next begins, since more of its axes may come.
        self._total = self._weight = self._newest_weight = 0.0

    def add(self, time_s: float, axis: str, g: float) -> None:
        if not math.isfinite(g):
            return
        if (elapsed := time_s - self._time_s) > 0:
            kept = math.exp(-elapsed / _SMOOTHING_S)
            self._total = kept * self._total_with_newest()
            self._newest_weight = 1 - kept if elapsed <= _AXIS_HOLDS_S else 0
            self._weight = kept * self._weight + self._newest_weight
            self._time_s = time_s
            self._axes = {name: a for name, a in self._axes.items() if time_s - a.time_s <= _AXIS_HOLDS_S}
        reading = g * _STANDARD_GRAVITY
        last = self._axes.get(axis, _Axis(time_s, reading, 0))
        elapsed = max(0, time_s - last.time_s)
        # Equations 5-3 and 5-4 in one: what is left when gravity is taken off.
        passed = _ALPHA * _ramp_response(elapsed) / _ramp_response(_STEP_S)
        motion = math.exp(-elapsed / _GRAVITY_S) * last.motion + passed * (reading - last.reading)
        self._axes[axis] = _Axis(time_s, reading, motion)

    def at(self, time_s: float) -> float | None:
        """0 to 100. None before a second of readings, and when they have stopped."""
        if self._weight < _LEAST_WEIGHT or time_s - self._time_s > _INDEX_HOLDS_S:
            return None
        # Without the division, a runner would seem to rest at the start and after every gap.
        return min(100.0, self._total_with_newest() / self._weight)

    def _total_with_newest(self) -> float:
        magnitude = math.hypot(*(axis.motion for axis in self._axes.values()))
        return self._total + self._newest_weight * _GAIN * magnitude


def _ramp_response(seconds: float) -> float:
    """The share of a change that is left after the high-pass filter, if the change is spread over this time."""
    return -math.expm1(-seconds / _GRAVITY_S) * _GRAVITY_S / seconds if seconds else 1
