"""Beat detector, as a sequencer program.

    each sample   keep it --> follow the background --> follow the envelope's peak
    a ripe peak   find the R peak --> compare its shape --> score it --> remember the best
    a beat        learn from it --> report it

A peak is ripe when nothing higher has followed it for a while. The best one becomes a beat at once if its score is
high, and otherwise when a beat is overdue.
"""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream

from pulsegate_models.rate import beats as k
from pulsegate_models.rate.beats import BeatDetectorParams
from pulsegate_models.rate.weights import BEAT_NETWORK

from ..sequencer import Program, Sequencer, maximum, minimum
from ..sequencer.expressions import Operand, Place
from ..sequencer.program import Names
from ..streams import moves
from .network import LogScale, write_network

_KEPT = "height elapsed offset slope_log amplitude_log size size_log nearest from_nearest"
"""What is kept of a peak until it is taken for a beat."""


class BeatDetector(Sequencer[BeatDetectorParams]):
    """Finds the beats in the cleaned signal and its envelope.

    i     in   A sample: `cleaned`, and its envelope `level`, which lags it by `params.delay`.
    o     out  A report for each sample: whether a beat was `found`, and if so when, and how clear it was.
    beat  out  Valid for one cycle, as a report with `found` leaves: the beat's time and interval.

    Most reports take some 60 cycles. One at which a peak of the envelope is judged takes some 3,300.
    """

    beat: stream.Interface

    def write(self, program: Program) -> None:
        _Detection(program, self.params).write()

    def elaborate(self, platform: Any) -> Module:
        m, report = super().elaborate(platform), self.o.payload
        # The program's own clock is a 24-bit word, which is too short for the time of a beat.
        now = Signal(k.BEAT["time"].bits)
        with m.If(moves(self.o)):
            m.d.sync += now.eq(now + 1)
        m.d.comb += [
            self.beat.valid.eq(moves(self.o) & report.found),
            self.beat.payload.time.eq(now - report.ago),
            self.beat.payload.rr.eq(report.rr),
        ]
        return m


class _Detection:
    """The program, in the steps of the golden model. Its variables have the names of the model's state."""

    def __init__(self, program: Program, params: BeatDetectorParams) -> None:
        self.p, self.params, self.log = program, params, LogScale(program)
        self.history = program.array(k.HISTORY)
        self.shape = program.array(k.SHAPE_POINTS)
        self.templates = program.array((k.TEMPLATES + 1) * k.SHAPE_POINTS)
        self.distances = program.array(k.TEMPLATES + 1)
        self.s = program.variables(
            "now level background since interval interval_log close_calls peak age lowest valley "
            "previous_time previous_slope_log usual_slope rejected_slope usual_width usual_from_nearest "
            "last_amplitude_log last_offset slot overdue_at best_score"
        )
        self.candidate = program.variables(_KEPT)
        self.best = program.variables(_KEPT)
        # Where it is a field of `i`, it is kept for the peak that is judged after the sample is taken.
        self.settings = program.variables("least_amplitude") if params.tunable else params

    def write(self) -> None:
        p, s = self.p, self.s
        p.clear()
        for name, value in k.FIRST_VALUES.items():
            p.set(getattr(s, name), value)
        self._forget_best()
        with p.While():
            with p.Input() as sample:
                p.add(s.now, 1)
                p.set(self._sample(s.now), sample.cleaned)
                if isinstance(self.settings, Names):
                    p.set(self.settings.least_amplitude, sample.least_amplitude)
                with p.If((s.now & (k.BACKGROUND_EVERY - 1)) == 0):
                    self._follow_background(sample.level)
                self._follow_peak(sample.level)
            with p.If(s.since < k.LOST):
                p.add(s.since, 1)
            # The first test is implied by the others, but spares most samples one of them.
            with p.If((s.age >= k.REFRACTORY) & ((s.age == k.REFRACTORY) | (s.age == k.WEAK_REFRACTORY))):
                self._judge_unless_weak()
            is_overdue = (s.since > s.overdue_at) & (s.since < k.LOST) & (self.best.height >= s.peak)
            with p.If((s.best_score > k.BEAT_SCORE) | is_overdue):
                self._learn()
                self._report()
                p.output(found=1)
                p.give()
                p.output(found=0)
            with p.Else():
                p.give()

    def _sample(self, time: Operand) -> Place:
        return self.history[time & (k.HISTORY - 1)]

    def _forget_best(self) -> None:
        """With no rejected peak to fall back on, no beat is ever overdue."""
        self.p.set(self.s.best_score, k.SEARCH_BACK_SCORE)
        self.p.set(self.s.overdue_at, k.LOST)

    def _follow_background(self, level: Place) -> None:
        """The level between the beats. It is slow, so every other sample is enough."""
        p, s = self.p, self.s
        step = (minimum(level, k.BACKGROUND_LIMIT) << k.MEAN_SHIFT) - s.background
        limited = minimum(step - s.background, k.BACKGROUND_RISE) + s.background
        p.add(s.background, limited >> k.BACKGROUND_SHIFT)

    def _follow_peak(self, level: Place) -> None:
        """The highest level since the last judgement, its age, and the valley before it."""
        p, s = self.p, self.s
        with p.If(level < s.lowest):
            p.set(s.lowest, level)
        clears_margin = (s.age < k.SETTLED) | (level > (s.peak >> k.MARGIN_SHIFT) + s.peak)
        with p.If((level > s.level) & (level > s.peak) & clears_margin):
            with p.If(s.peak == 0):
                p.set(s.valley, s.lowest)
            p.set(s.peak, level)
            p.set(s.lowest, level)
            p.set(s.age, 0)
        with p.Elif(s.peak):
            p.add(s.age, 1)
        p.set(s.level, level)

    def _judge_unless_weak(self) -> None:
        """A weak peak waits longer, so that a P wave gives way to its QRS."""
        p, s, c = self.p, self.s, self.candidate
        p.set(c.slope_log, self.log.of(s.peak))
        is_strong = c.slope_log >= (s.usual_slope >> k.MEAN_SHIFT) - k.WEAK_LOG
        with p.If(is_strong | (s.age == k.WEAK_REFRACTORY)), p.locals("amplitude centre", score=0) as peak:
            self._find_extreme(peak)
            with p.If(peak.amplitude >= self.settings.least_amplitude):
                self._compare_shape(peak.centre)
                self._score(peak, peak.score)
                self._remember(peak.score)
            with p.If(peak.score <= 0):
                p.add(
                    s.rejected_slope, ((c.slope_log << k.MEAN_SHIFT) - s.rejected_slope) >> k.REJECTED_SHIFT
                )
            p.set(s.previous_slope_log, c.slope_log)
            p.set(s.previous_time, s.now - s.age)
            p.set(s.peak, 0)
            p.set(s.age, 0)

    def _find_extreme(self, extreme: Names) -> None:
        """The sample that stands out most from its flanks, which is taken for the R peak."""
        p, s = self.p, self.s
        p.set(extreme.amplitude, -1)
        with p.locals("height", last=s.now - s.age + (k.SEARCH - self.params.delay)) as t:
            with p.For(2 * k.SEARCH + 1) as back, p.locals(at=t.last - back) as u:
                flanks = (self._sample(u.at - k.FLANK) + self._sample(u.at + k.FLANK)) >> 1
                p.set(t.height, abs(flanks - self._sample(u.at)))
                with p.If(t.height > extreme.amplitude):
                    p.set(extreme.amplitude, t.height)
                    p.set(extreme.centre, u.at)

    def _compare_shape(self, centre: Place) -> None:
        """The signal round the R peak, less its mean: its size, and its distance from each template."""
        p, c, points = self.p, self.candidate, k.SHAPE_POINTS
        with p.locals("value", total=0) as t:
            with p.For(points) as point:
                p.set(t.value, self._sample(point * k.SHAPE_STEP + centre - points // 2 * k.SHAPE_STEP))
                p.set(self.shape[point], t.value)
                p.add(t.total, t.value)
            p.set(t.total, t.total >> (points.bit_length() - 1))
            p.set(c.size, 1)
            for n in range(k.TEMPLATES + 1):
                p.set(self.distances[n], 0)
            with p.For(points) as point:
                p.set(t.value, self.shape[point] - t.total)
                p.set(self.shape[point], t.value)
                p.add(c.size, abs(t.value))
                for n in range(k.TEMPLATES + 1):  # Unrolled, so that one index serves them all.
                    p.add(self.distances[n], abs(t.value - self.templates[n * points :][point]))
        p.set(c.nearest, minimum(c.size, *(self.distances[n] for n in range(k.TEMPLATES))))

    def _score(self, extreme: Names, score: Place) -> None:
        """Describe the peak on the log scale, where ratios are differences, and ask the network."""
        p, s, c, log = self.p, self.s, self.candidate, self.log.of

        def from_template(n: Operand) -> Operand:
            return log(minimum(c.size * k.FARTHEST_SIZES, self.distances[n])) - c.size_log

        p.set(c.height, s.peak)
        p.set(c.elapsed, s.since - s.age)
        p.set(c.offset, s.now - s.age - extreme.centre)
        p.set(c.amplitude_log, log(extreme.amplitude))
        p.set(c.size_log, log(c.size))
        p.set(c.from_nearest, log(c.nearest) - c.size_log)
        with p.locals(*(name for name in k.INPUTS if name != "from_nearest")) as x:
            p.set(x.slope_over_usual, c.slope_log - (s.usual_slope >> k.MEAN_SHIFT))
            p.set(x.slope_over_rejected, c.slope_log - (s.rejected_slope >> k.MEAN_SHIFT))
            p.set(x.slope_over_previous, c.slope_log - s.previous_slope_log)
            p.set(x.rise, c.slope_log - log(s.valley))
            p.set(x.fall, c.slope_log - log(s.level))
            p.set(x.amplitude, minimum(c.amplitude_log, k.LARGE_LOG))
            p.set(x.amplitude_over_slope, c.amplitude_log - c.slope_log)
            p.set(x.amplitude_over_last, c.amplitude_log - s.last_amplitude_log)
            p.set(x.usual_width, s.usual_width >> k.MEAN_SHIFT)
            p.set(x.width_over_usual, c.size_log - x.usual_width - c.slope_log)
            p.set(x.elapsed, log(c.elapsed))
            p.set(x.elapsed_over_usual, x.elapsed - s.interval_log)
            p.set(
                x.since_previous, log(minimum((s.now - s.age - s.previous_time) & k.GAP_MASK, k.LONGEST_GAP))
            )
            p.set(x.from_last, from_template(s.slot))
            p.set(x.from_rejected, from_template(k.TEMPLATES))
            p.set(x.usual_from_nearest, s.usual_from_nearest >> k.MEAN_SHIFT)
            write_network(p, BEAT_NETWORK, vars(x) | {"from_nearest": c.from_nearest}, score)

    def _remember(self, score: Place) -> None:
        """Keep the peak if it is the best since the last beat, and its shape as a template."""
        p, s = self.p, self.s
        p.set(s.close_calls, minimum(maximum(k.SURE_SCORE - abs(score), 0) + s.close_calls, k.CLUTTER_MAX))
        with p.If(score > s.best_score):
            p.set(s.best_score, score)
            p.set(s.overdue_at, (s.interval * k.OVERDUE_EIGHTHS >> k.EIGHTHS_SHIFT) + k.REFRACTORY)
            for name in _KEPT.split():
                p.set(getattr(self.best, name), getattr(self.candidate, name))
        with p.locals(start=k.TEMPLATES * k.SHAPE_POINTS) as template:
            with p.If(score > 0):
                p.set(s.slot, (s.slot + 1) & (k.TEMPLATES - 1))
                p.set(template.start, s.slot * k.SHAPE_POINTS)
            with p.For(k.SHAPE_POINTS) as point:
                p.set(self.templates[template.start + point], self.shape[point])

    def _learn(self) -> None:
        """Move the usual values towards the best peak. After a long silence the slope moves half-way."""
        p, s, beat, log = self.p, self.s, self.best, self.log.of
        with p.If(s.since > k.STALL):
            p.set(s.usual_slope, ((beat.slope_log << k.MEAN_SHIFT) + s.usual_slope) >> 1)
        with p.Else():
            p.add(s.usual_slope, beat.slope_log - (s.usual_slope >> k.MEAN_SHIFT))
        p.add(s.usual_width, beat.size_log - (s.usual_width >> k.MEAN_SHIFT) - beat.slope_log)
        p.add(s.usual_from_nearest, beat.from_nearest - (s.usual_from_nearest >> k.MEAN_SHIFT))
        p.add(s.interval, (minimum(beat.elapsed, k.STALL) - s.interval) >> k.MEAN_SHIFT)
        p.set(s.interval_log, log(s.interval))

    def _report(self) -> None:
        """Describe the best peak on `o`, and count from it."""
        p, s, beat, log = self.p, self.s, self.best, self.log.of
        p.output(rr=0)
        with p.If(s.since < k.LOST):
            p.output(rr=beat.elapsed - beat.offset + s.last_offset)
        p.set(s.since, s.since - beat.elapsed)
        p.output(ago=s.since + beat.offset)
        with p.locals("unlike") as t:
            p.set_fraction(t.unlike, beat.nearest, beat.size, k.UNLIKE_MAX.bit_length() - 1)
            p.output(unlike=t.unlike)
        with p.locals(clearance=(s.usual_slope >> k.MEAN_SHIFT) - log(s.background >> k.MEAN_SHIFT)) as t:
            noise = maximum(k.CLEAR_LOG - t.clearance, 0) >> k.UNCLEAR_SHIFT
            p.output(clearance=t.clearance, clutter=minimum(noise + s.close_calls, k.CLUTTER_MAX))

        p.set(s.last_amplitude_log, beat.amplitude_log)
        p.set(s.last_offset, beat.offset)
        p.set(s.close_calls, 0)
        self._forget_best()
