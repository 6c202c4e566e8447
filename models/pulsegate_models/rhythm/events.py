"""The rules that raise and lower the flags.

Most evidence is a count that rises while it holds and falls while it does not. A flag goes up at the top of its count
and down at 0, and the event began or ended when the count last left the end at which it had rested.

- `pause` and `asystole`: no beat for so long, while the signal stayed far flatter than a beat. P waves are that flat.
  Noise is not, a signal that is still may be a stuck ADC, and one that drifts back is an overloaded amplifier.
- `slow` and `fast`: whole intervals beyond a limit, unless the beats are unsure.
- `vt`: a likely ventricular beat and two more of an unusual shape, over a rate; or the ventricular network's first
  score. It gives way to `vf`.
- `vf`: that network's second score.
- `af`: the atrial network's score.
- `blind`: no heart has been seen yet, the signal is missing, or the beats are mostly unsure or cannot be found.
"""

from enum import IntEnum
from typing import Any

from ..compiled import compiled
from ..signals import SAMPLE_RATE
from .words import AGO_SHIFT, EVENT, TICK, TIME_MASK, Event, Kind, give, integers


class Evidence(IntEnum):
    """That of a flag has the flag's place. `vt` has two kinds, from the signal and from a run of beats."""

    VF = Event.VF
    SLOW = Event.SLOW
    FAST = Event.FAST
    AF = Event.AF
    SIGNAL = len(Event)
    RUN = SIGNAL + 1
    DOUBT = RUN + 1


TOPS = {
    Evidence.VF: 3,
    Evidence.SIGNAL: 4,
    Evidence.SLOW: 3,
    Evidence.FAST: 7,
    Evidence.AF: 12,
    Evidence.RUN: 2,
    Evidence.DOUBT: 6,
}
"""In looks of a network, or in intervals."""
AGAINST = -2
"""What an interval that is not slow, fast or ventricular takes off that count. An unsure beat adds as much doubt."""
LOOK = 8 * TICK
"""The networks for the ventricles and the atria look once in so many samples."""
VT_SCORE, VF_SCORE = -10, -4
AF_SCORE, AF_SCORE_OF_INTERVALS, AF_HYSTERESIS, AF_STEP = 5, 18, 12, 4
"""Fibrillation persists. So `af` rises in three looks, stays up on a lower score, and falls in twelve."""
RUN_SCORE = -16
"""A beat may start a run of ventricular ones on lower odds than its label needs, since two more must follow."""
VT_STEP = 2
"""So `vt` rises in two looks, and falls in four."""
FLAT_LOG = 18
"""A tick is flat if its slope is this far under that of the usual beat."""
DRIFT, DRIFT_AFTER, RECOVERY = 900, 150, 6 * SAMPLE_RATE
"""An offset of 0.15 mV, too late for a T wave, is an overloaded amplifier, which hides beats for seconds."""
BEAT_SAMPLES = 180
"""Of an interval, so much may be taken up by its beat and T wave."""
AFTER_GAP = 2 * SAMPLE_RATE
"""The core stays blind for this long after a gap."""
SIGNAL_LAG, AF_LAG = 2 * SAMPLE_RATE, 12 * SAMPLE_RATE
"""How long the means that those networks weigh take to show a change."""
LONGEST_AGO = EVENT["ago"].high << AGO_SHIFT
COUNTS = max(Evidence) + 1
_TOPS = tuple(TOPS.get(which, 0) for which in range(COUNTS))  # type: ignore[call-overload]
_EVENTS, _KIND = len(Event), Kind.EVENT.value

EVENT_STATE = [*integers("counts ups changed_at", COUNTS), *integers("flipped_at")]


@compiled()
def weigh(s: Any, which: int, step: int, when: int) -> None:
    """Add to a count. `when` is the time that this evidence stands for."""
    if s.counts[which] == (_TOPS[which] if s.ups[which] else 0):
        s.changed_at[which] = when
    s.counts[which] = min(max(s.counts[which] + step, 0), _TOPS[which])
    if s.counts[which] == (0 if s.ups[which] else _TOPS[which]):
        s.ups[which], s.flipped_at = 1 - s.ups[which], s.changed_at[which]


@compiled()
def put(s: Any, which: int, is_up: bool, when: int) -> None:
    """For a flag that has no count."""
    s.ups[which], s.changed_at[which] = is_up, when


@compiled()
def forget_evidence(s: Any) -> None:
    """At a gap. The doubt stays."""
    s.counts[:-1] = s.ups[:-1] = 0
    s.changed_at[:-1] = s.flipped_at = s.now


@compiled()
def give_changes(s: Any, findings: Any) -> None:
    """A word for each flag that is not as its evidence says."""
    for which in range(_EVENTS - 1, -1, -1):
        if s.o.flags >> which & 1 != s.ups[which]:
            s.o.flags ^= 1 << which
            s.o.span = min((s.now - s.changed_at[which]) & TIME_MASK, LONGEST_AGO) >> AGO_SHIFT
            give(s, findings, _KIND, which, s.now)
