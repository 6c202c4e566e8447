"""Judges a window's rate by the windows before it."""

import math
from dataclasses import replace

from .reading import CLEAN, Reading
from .window import SECONDS

_SLACK_BPM, _BPM_A_SECOND = 10, 2.5
_SAME_BPM, _VOUCHED_S, _REMEMBERED_S = 6, 25, 50
_MOVEMENT = 0.15
"""The least disturbance that is taken for it."""


def _reachable(earlier: tuple[float, float], time_s: float, bpm: float) -> bool:
    return abs(bpm - earlier[1]) <= _SLACK_BPM + _BPM_A_SECOND * (time_s - earlier[0])


class JumpGuard:
    """Withholds a rate that a heart cannot have reached from the last valid one.

    A new rate that lasts for another whole window is believed: the old one was wrong, or the rhythm changed.
    """

    def __init__(self) -> None:
        self._last_valid: tuple[float, float] | None = None
        self._last_jump: tuple[float, float] | None = None
        self._jumped_at = 0.0

    def check(self, time_s: float, reading: Reading) -> Reading:
        if reading.state != "good":
            return reading
        if self._last_valid and not _reachable(self._last_valid, time_s, reading.bpm):
            if not (self._last_jump and _reachable(self._last_jump, time_s, reading.bpm)):
                self._jumped_at = time_s
            self._last_jump = time_s, reading.bpm
            if time_s - self._jumped_at < SECONDS - 1e-6:
                return replace(reading, state="jump")
        self._last_valid, self._last_jump = (time_s, reading.bpm), None
        return reading


class MovementGuard:
    """Stands in for an accelerometer.

    A good window vouches for the next few that have its rate, though they are disturbed. Disturbance that comes back
    in a separate window is taken for movement, which ends only with a clean window or the rate from before.
    """

    def __init__(self) -> None:
        self._last_good: tuple[float, float] | None = None
        self._disturbed_at: float | None = None
        self._moving = False

    def check(self, time_s: float, reading: Reading) -> Reading:
        if reading.beats is None:
            return reading
        if reading.beats.disturbance >= _MOVEMENT:
            self._disturbed_at = self._disturbed_at or time_s
            self._moving |= time_s - self._disturbed_at >= SECONDS - 1e-6
        then, bpm = self._last_good or (0, 0)
        same_for_s = time_s - then if abs(reading.bpm - bpm) <= _SAME_BPM else math.inf
        at_rest = not self._moving or reading.beats.disturbance <= CLEAN or same_for_s <= _REMEMBERED_S
        if reading.state == "good" and at_rest:
            self._last_good, self._disturbed_at, self._moving = (time_s, reading.bpm), None, False
            return reading
        if not reading.plausible:
            return reading
        return replace(reading, state="good" if same_for_s <= _VOUCHED_S else "noisy")
