"""The `rhythm` core, as a sequencer program.

    each sample   keep it --> note a gap
    a beat        measure it --> label the beat before --> count that one's interval --> learn --> weigh its interval
    each tick     follow the signal --> look for a pause --> now and then, ask a network --> give the flags that changed

With intervals in place of a signal, time goes on by ticks up to each beat, and only the intervals are weighed.
"""

from pulsegate_models.dsp.network import Network
from pulsegate_models.rhythm import atria, events, variability, ventricles
from pulsegate_models.rhythm import core as k
from pulsegate_models.rhythm.core import BEAT_FIELDS, LIMITS, WAIT_SHIFT, RhythmParams
from pulsegate_models.rhythm.events import AGAINST, Evidence
from pulsegate_models.rhythm.faults import Fault
from pulsegate_models.rhythm.labels import CLEAR_SCORE, HISTORY, OLDEST
from pulsegate_models.rhythm.weights import ATRIA_NETWORK, INTERVAL_NETWORK
from pulsegate_models.rhythm.words import TICK, TIME_MASK, Event, Kind, Label

from ..dsp.network import LogScale
from ..sequencer import Program, Sequencer, maximum, minimum
from ..sequencer.expressions import Condition, Operand
from ..sequencer.program import Names
from .atria import Atria
from .events import Flags
from .labels import Labelling, set_interval_log, whole_of
from .variability import Variability
from .ventricles import Ventricles


class Rhythm(Sequencer[RhythmParams]):
    """Labels each beat, keeps the sums for heart-rate variability, and names the rhythm.

    i  in   A word for each sample: the signal, whether it is missing, and the beat detector's report. With
            `params.intervals`, a word for each beat.
    o  out  A label for each beat, six sums at the end of each minute, and a word for each change of a flag.

    Most words take tens of cycles. One with a beat takes thousands, and so does one at which a network is asked.
    """

    def write(self, program: Program) -> None:
        (_FromIntervals if self.params.intervals else _FromSignal)(program, self.params).write()


class _Rules:
    """What both programs have: the rules that need only the times of the beats."""

    def __init__(self, program: Program, params: RhythmParams, network: Network) -> None:
        self.p, self.params, self.log = program, params, LogScale(program)
        self.s = program.variables("now since last_peak last_rr has_paused")
        self.flags = Flags(program, self.s.now)
        self.atria = Atria(program, self.log, network)
        self.limits: dict[str, Operand] = (
            vars(program.variables(" ".join(LIMITS))) if params.tunable else dict(params.limits)
        )

    def _wait(self, event: Event) -> Operand:
        return self.limits[event.label] << WAIT_SHIFT

    def _weigh_interval(self, rr: Operand, is_sound: Condition, is_sound_and_flat: Condition) -> None:
        p, s, flags = self.p, self.s, self.flags
        p.set(flags.s.when, s.last_peak)
        flags.weigh(Evidence.FAST, is_sound & ((s.last_rr + rr) >> 1 < self.limits["fast"]), AGAINST)
        flags.weigh(Evidence.SLOW, is_sound & (self.limits["slow"] < rr), AGAINST)
        with p.If(is_sound_and_flat & (self._wait(Event.PAUSE) <= rr) & ~flags.is_up(Event.PAUSE)):
            p.set(s.has_paused, 1)
            flags.put(Event.PAUSE, 1, s.last_peak)
        p.set(s.last_rr, rr)

    def _look_for_a_pause(self) -> None:
        """Both flags stay up until the next beat. A pause that has already ended is up for one tick."""
        p, s = self.p, self.s
        self._look_at_the_wait(Event.ASYSTOLE)
        with p.If(s.has_paused):
            p.set(s.has_paused, 0)
        with p.Else():
            self._look_at_the_wait(Event.PAUSE)

    def _look_at_the_wait(self, event: Event) -> None:
        self.p.set(self.flags.s.which, event)
        self.p.set(self.flags.s.top, self._wait(event))
        self.p.call(self._compare_the_wait)

    def _compare_the_wait(self) -> None:
        """It has no count, and its limit stands in for the top of one."""
        p, s, flags = self.p, self.s, self.flags
        which, limit = flags.s.which, flags.s.top
        is_up, is_long = flags.is_up(which), s.since >= limit
        with p.If((is_up & ~is_long) | (~is_up & is_long & self._is_flat_for(limit))):
            flags.put(which, 1 - flags.ups[which], s.last_peak)

    def _is_flat_for(self, limit: Operand) -> Condition | bool:
        return True

    def _look_at_atria(self, least_score: int) -> None:
        p, flags = self.p, self.flags
        with p.locals(score=least_score) as t:
            with p.If((self.atria.sum_of("counted") >= atria.LEAST_COUNTED) & ~flags.is_up(Event.ASYSTOLE)):
                self.atria.judge(t.score)
                p.output(af_score=t.score)
                with p.If(flags.is_up(Event.AF)):
                    p.add(t.score, events.AF_HYSTERESIS)
            p.set(flags.s.when, self.s.now - events.AF_LAG)
            flags.weigh(Evidence.AF, t.score > least_score, -1, events.AF_STEP)


class _FromIntervals(_Rules):
    def __init__(self, program: Program, params: RhythmParams) -> None:
        super().__init__(program, params, INTERVAL_NETWORK)

    def write(self) -> None:
        p, s = self.p, self.s
        p.clear()
        self.atria.network.set_constants()
        with p.While(), p.Input() as word, p.locals("interval", rr=word.rr) as t:
            with p.While(s.now - s.last_peak + TICK <= t.rr):
                self._tick(word)
            self._weigh_interval(t.rr, word.lead_off == 0, word.lead_off == 0)
            set_interval_log(p, t.interval, t.rr)
            self.atria.follow_interval(t.interval, word.lead_off == 0)
            p.add(s.last_peak, t.rr)

    def _tick(self, word: Names) -> None:
        p, s = self.p, self.s
        p.add(s.now, TICK)
        p.set(s.since, minimum(s.now - s.last_peak, k.LONGEST))
        with p.If(word.lead_off):
            p.set(s.has_paused, 0)
            self.flags.forget_evidence()
        with p.Else():
            self._look_for_a_pause()
            with p.If((s.now & (events.LOOK - 1)) == 0):
                self._look_at_atria(events.AF_SCORE_OF_INTERVALS)
        self.flags.put(Event.BLIND, word.lead_off, s.now)
        self.flags.give_changes()


class _FromSignal(_Rules):
    """The program, in the steps of the golden model. Its variables have the names of the model's state."""

    def __init__(self, program: Program, params: RhythmParams) -> None:
        super().__init__(program, params, ATRIA_NETWORK)
        self.history = program.array(HISTORY)
        self.beat = program.variables(" ".join([*BEAT_FIELDS, "rr whole peak"]))
        self.waiting = program.variables("is_there is_shaken whole qrs interval label hurried clear_family")
        self.signal = program.variables(
            "on_rail is_gap first_gap last_gap flat longest_flat blind_for knows_a_heart is_still ticks"
        )
        self.labels = Labelling(program, self.log, self.history, self.beat)
        self.variability = Variability(program)
        self.ventricles = Ventricles(program, self.labels)

    def write(self) -> None:
        p, s = self.p, self.s
        self._start()
        with p.While():
            with p.Input() as word:
                p.set(self.history[s.now & (HISTORY - 1)], word.wave)
                # One test lets a plain sample pass.
                rare = self.signal.on_rail + word.fault + word.found
                with p.If(rare + word.tune if self.params.tunable else rare):
                    self._take_rare_word(word)
            # The word is taken first, so that the detector can go on meanwhile.
            with p.If(self.beat.found + self.signal.is_gap):
                with p.If(self.beat.found):
                    p.call(self._take_beat)
                with p.If(self.signal.is_gap):
                    p.call(self._label)
                p.set(self.beat.found, 0)
                p.set(self.signal.is_gap, 0)
            p.add(s.now, 1)
            with p.If((s.now & (TICK - 1)) == 0):
                p.call(self._tick)

    def _start(self) -> None:
        p = self.p
        p.clear()
        for part in (self.labels, self.ventricles, self.atria):
            part.network.set_constants()
        p.set(self.flags.counts[Evidence.DOUBT], events.TOPS[Evidence.DOUBT])
        p.set(self.flags.ups[Evidence.DOUBT], 1)
        if self.params.tunable:
            p.call(self._take_the_defaults)

    def _take_the_defaults(self) -> None:
        for name, limit in self.params.limits.items():
            self.p.set(self.limits[name], limit)  # type: ignore[arg-type]

    def _take_rare_word(self, word: Names) -> None:
        p, s, signal = self.p, self.s, self.signal
        if self.params.tunable:
            with p.If(word.tune):
                p.call(self._take_the_defaults)
                for name in LIMITS:
                    with p.If(limit := getattr(word, f"{name}_limit")):
                        p.set(self.limits[name], limit)  # type: ignore[arg-type]
        p.set(s.since, minimum(s.now - s.last_peak, k.LONGEST))
        with p.If(word.fault == Fault.STILL):
            p.set(signal.is_still, 1)
        with p.If(word.fault != Fault.ON_A_RAIL):
            p.set(signal.on_rail, 0)
            p.set(signal.is_gap, word.fault & Fault.MISSING)
        with p.Elif(signal.on_rail < k.CLIP_RUN - 1):
            p.add(signal.on_rail, 1)
        with p.Else():
            p.set(signal.is_gap, 1)
        with p.If(signal.is_gap):
            p.set(signal.last_gap, s.since)
            p.set(signal.first_gap, minimum(s.since, k.LATEST_GAP, signal.first_gap))
            p.set(signal.blind_for, events.AFTER_GAP)
        with p.If(word.found):
            for name in BEAT_FIELDS:
                p.set(getattr(self.beat, name), getattr(word, name))

    def _take_beat(self) -> None:
        p, s, beat, waiting, signal = self.p, self.s, self.beat, self.waiting, self.signal
        p.set(beat.rr, maximum(s.since - beat.ago, 0))
        p.set(beat.peak, s.now - beat.ago)
        p.set(beat.whole, 0)
        with p.If(signal.first_gap > beat.rr):
            p.set(beat.whole, 1)
        with p.If((beat.rr + s.last_rr < k.HURRIED) & (waiting.hurried < k.MOST_HURRIED)):
            p.add(waiting.hurried, 1)
        with p.Else():
            p.set(waiting.hurried, 0)
        self.labels.measure_shape(beat.peak)
        self.labels.measure_timing()
        p.call(self._label)
        self.labels.learn()
        self._weigh_the_beat()

        p.set(waiting.is_there, 1)
        p.set(waiting.whole, beat.whole)
        p.set(waiting.qrs, self.labels.s.qrs)
        p.set(waiting.interval, self.labels.s.interval)
        # A gap's times count from the last R peak, so they move to this one.
        p.set(signal.last_gap, maximum(signal.last_gap - beat.rr, -k.RINGING))
        p.set(waiting.is_shaken, maximum(beat.ago - OLDEST, 0) + signal.last_gap + k.RINGING)
        p.set(signal.first_gap, 0)
        with p.If(signal.last_gap <= 0):
            p.set(signal.first_gap, k.NO_GAP)
        p.set(s.last_peak, beat.peak)
        p.set(signal.longest_flat, 0)
        p.set(signal.flat, 0)

    def _weigh_the_beat(self) -> None:
        p, flags, rr, label, labels = self.p, self.flags, self.beat.rr, self.waiting.label, self.labels.s
        flat = maximum(self.signal.flat, self.signal.longest_flat)
        with p.locals(is_sound=self.beat.whole, spare=flat + events.BEAT_SAMPLES - rr) as t:
            with p.If((label == Label.Q) | flags.is_up(Evidence.DOUBT)):
                p.set(t.is_sound, 0)
            self._weigh_interval(rr, t.is_sound != 0, (t.is_sound != 0) & (t.spare > 0))
            may_start = self.labels.scores.ventricular > events.RUN_SCORE
            goes_on = (may_start | (flags.counts[Evidence.RUN] != 0)) & (labels.family != labels.usual)
            flags.weigh(Evidence.RUN, (t.is_sound != 0) & goes_on & (rr < self.limits["vt"]), AGAINST)

    def _label(self) -> None:
        """Give the label of the beat that waits for it, if there is one, and draw from it what follows."""
        p, waiting, flags = self.p, self.waiting, self.flags
        with p.If(waiting.is_there), p.locals(before=waiting.label) as t:
            p.set(waiting.is_there, 0)
            with p.If(waiting.hurried == 0):
                self.labels.judge(waiting.label)
                p.output(v_score=self.labels.scores.ventricular)
                self.ventricles.follow_label()
            with p.If(waiting.is_shaken):
                p.set(waiting.label, Label.Q)
            self._count_if_normal()
            p.output(kind=Kind.LABEL, item=waiting.label, value=self.s.last_peak & TIME_MASK)
            p.output(qrs=waiting.qrs, span=self.s.last_rr, whole=waiting.whole)
            p.give()

            p.set(flags.s.when, self.s.last_peak)
            flags.weigh(Evidence.DOUBT, waiting.label == Label.Q, -1, -AGAINST)
            with p.If(~flags.is_up(Evidence.DOUBT)):
                p.set(self.signal.knows_a_heart, 1)
            with p.If(waiting.hurried == 0):
                counts = (waiting.whole != 0) & (waiting.label <= Label.S) & (t.before <= Label.S)
                self.atria.follow_interval(waiting.interval, counts)

    def _count_if_normal(self) -> None:
        p, waiting, labels, rr = self.p, self.waiting, self.labels, self.s.last_rr
        with p.locals(clear_family=0, normal_rr=0) as t:
            p.output(normal=0)
            with p.If((waiting.label == Label.N) & (labels.scores.supraventricular < CLEAR_SCORE)):
                p.set(t.clear_family, labels.s.family + 1)
                early = labels.network.inputs.early_of_late
                in_place = (early >= variability.MOST_EARLY) & (early <= variability.MOST_LATE)
                in_range = (rr >= variability.SHORTEST) & (rr <= variability.LONGEST)
                with p.If(
                    (t.clear_family == waiting.clear_family) & (waiting.whole != 0) & in_range & in_place
                ):
                    p.set(t.normal_rr, rr)
                    p.output(normal=1)
            p.set(waiting.clear_family, t.clear_family)
            self.variability.count_interval(t.normal_rr)

    def _is_flat_for(self, limit: Operand) -> Condition:
        """A heart has been seen, and the signal has been flat for that long, but is alive."""
        return (self.signal.flat + events.BEAT_SAMPLES >= limit) & (
            self.signal.knows_a_heart > self.signal.is_still
        )

    def _tick(self) -> None:
        p, s, signal, flags = self.p, self.s, self.signal, self.flags
        # The last peak is dragged along, so that the time since it cannot wrap.
        p.set(s.since, minimum(s.now - s.last_peak, k.LONGEST))
        p.set(s.last_peak, s.now - s.since)
        with p.If(s.since > k.PATIENCE):
            p.call(self._label)
        self._follow_flatness()
        with p.If(signal.blind_for):
            p.set(signal.blind_for, maximum(signal.blind_for - TICK, 0))
            p.set(signal.longest_flat, 0)
            p.set(s.has_paused, 0)
            flags.forget_evidence()
            flags.put(Event.BLIND, 1, s.now)
        with p.Else():
            self._look_for_a_pause()
            self._ask_a_network()
            self._sum_up_the_evidence()
        flags.give_changes()
        p.add(signal.ticks, 1)
        with p.If(signal.ticks >= k.TICKS_A_MINUTE):
            p.set(signal.ticks, 0)
            self.variability.give_sums()

    def _follow_flatness(self) -> None:
        p, signal, slope = self.p, self.signal, self.ventricles.s.tick_slope
        self.ventricles.follow_signal(self.s.now)
        p.set(signal.longest_flat, maximum(signal.flat, signal.longest_flat))
        p.set(signal.flat, minimum(signal.flat + TICK, k.LONGEST))
        with p.If((slope >= self.labels.s.usual_slope - events.FLAT_LOG) | (signal.blind_for != 0)):
            p.set(signal.flat, minimum(signal.flat, 0))
        with p.If((self.ventricles.s.tick_drift > events.DRIFT) & (self.s.since > events.DRIFT_AFTER)):
            p.set(signal.flat, -events.RECOVERY)

    def _ask_a_network(self) -> None:
        """The two take turns, which spreads their cycles."""
        p, s, flags, labels = self.p, self.s, self.flags, self.labels
        phase = s.now & (events.LOOK - 1)
        with p.If(phase == 0), p.locals(*ventricles.SCORES) as scores:
            self.ventricles.judge(s.since, scores)
            p.output(vt_score=scores.ventricular)
            p.set(flags.s.when, s.now - events.SIGNAL_LAG)
            flags.weigh(Evidence.SIGNAL, scores.ventricular > events.VT_SCORE, -1, events.VT_STEP)
            flags.weigh(Evidence.VF, scores.fibrillating > events.VF_SCORE, -1)
        with p.Elif((phase == events.LOOK // 2) & ~flags.is_up(Evidence.DOUBT)):
            x, described = self.atria.network.inputs, labels.network.inputs
            p.set(x.p_wave, labels.log(labels.s.usual_p_size) - whole_of(labels.sizes[labels.s.usual]))
            p.set(x.p_distance, described.usual_p_distance)
            p.set(x.distance, described.usual_distance)
            self._look_at_atria(events.AF_SCORE)

    def _sum_up_the_evidence(self) -> None:
        """For the two flags that follow from the others."""
        p, s, flags, ups = self.p, self.s, self.flags, self.flags.ups
        p.set(self.signal.is_still, 0)
        flags.put(Event.VT, 0, flags.s.flipped_at)
        with p.If((ups[Evidence.SIGNAL] + ups[Evidence.RUN] != 0) & ~flags.is_up(Event.VF)):
            p.set(ups[Event.VT], 1)
        flags.put(Event.BLIND, 0, s.now)
        knows_why = ups[Event.ASYSTOLE] + ups[Event.VF] + ups[Event.VT] + ups[Event.PAUSE] != 0
        with p.If((flags.is_up(Evidence.DOUBT) | (s.since > k.PATIENCE)) & ~knows_why):
            p.set(ups[Event.BLIND], 1)
