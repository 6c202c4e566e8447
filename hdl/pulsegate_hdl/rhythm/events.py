"""The counts and flags of `pulsegate_models.rhythm.events`, as sequencer statements."""

from pulsegate_models.rhythm import events as k
from pulsegate_models.rhythm.events import Evidence
from pulsegate_models.rhythm.words import AGO_SHIFT, FINDING, TIME_MASK, Event, Kind

from ..sequencer import Program, maximum, minimum
from ..sequencer.expressions import Condition, Operand, Place


class Flags:
    """`s.when` is the time that the evidence stands for. Set it before `weigh` or `put`."""

    def __init__(self, program: Program, now: Place) -> None:
        self.p, self.now = program, now
        self.counts = program.array(k.COUNTS)
        self.ups = program.array(k.COUNTS)
        self.changed_at = program.array(k.COUNTS)
        self.s = program.variables("which step top when flipped_at flags")

    def is_up(self, which: Operand) -> Condition:
        return self.ups[which] != 0

    def weigh(self, which: Evidence, holds: Condition, against: int, step: int = 1) -> None:
        p, s = self.p, self.s
        p.set(s.step, against)
        with p.If(holds):
            p.set(s.step, step)
        p.set(s.which, which)
        p.set(s.top, k.TOPS[which])
        p.call(self._weigh)

    def _weigh(self) -> None:
        p, s = self.p, self.s
        count, is_up, changed_at = (words[s.which] for words in (self.counts, self.ups, self.changed_at))
        with p.locals(resting=0) as t:
            with p.If(is_up):
                p.set(t.resting, s.top)
            with p.If(count == t.resting):
                p.set(changed_at, s.when)
            p.set(count, minimum(maximum(count + s.step, 0), s.top))
            # At the other end.
            with p.If(count + t.resting == s.top):
                p.set(is_up, 1 - is_up)
                p.set(s.flipped_at, changed_at)

    def put(self, which: Operand, is_up: Operand, when: Operand) -> None:
        self.p.set(self.ups[which], is_up)
        self.p.set(self.changed_at[which], when)

    def forget_evidence(self) -> None:
        p = self.p
        p.set(self.s.flipped_at, self.now)
        with p.For(Evidence.DOUBT) as which:
            p.set(self.counts[which], 0)
            p.set(self.ups[which], 0)
            p.set(self.changed_at[which], self.now)

    def give_changes(self) -> None:
        p, s = self.p, self.s
        with p.locals("change", bit=1 << len(Event)) as t, p.For(len(Event)) as which:
            p.set(t.bit, t.bit >> 1)
            p.set(t.change, -(s.flags & t.bit))
            with p.If(self.ups[which]):
                p.add(t.change, t.bit)
            with p.If(t.change):
                p.set(s.flags, (s.flags + t.change) & FINDING["flags"].high)
                ago = minimum((self.now - self.changed_at[which]) & TIME_MASK, k.LONGEST_AGO)
                p.output(span=ago >> AGO_SHIFT, flags=s.flags)
                p.output(kind=Kind.EVENT, item=which, value=self.now & TIME_MASK)
                p.give()
