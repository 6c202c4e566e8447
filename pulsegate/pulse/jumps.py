"""Withholds a rate that a heart cannot have reached from the last valid one."""

from dataclasses import replace

from .reading import Reading
from .window import SECONDS

_SLACK_BPM, _BPM_A_SECOND = 10, 2.5


def _reachable(earlier: tuple[float, float], time_s: float, bpm: float) -> bool:
    return abs(bpm - earlier[1]) <= _SLACK_BPM + _BPM_A_SECOND * (time_s - earlier[0])


class JumpGuard:
    """A new rate that lasts for another whole window is believed: the old one was wrong, or the rhythm changed."""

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
