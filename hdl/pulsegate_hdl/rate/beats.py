"""Beat detector, as a sequencer program.

    each sample   keep it --> follow the background --> follow the envelope's peak
    a ripe peak   find the R peak --> compare its shape --> take its outline --> score it --> remember the best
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

from ..dsp.network import LogScale, Scorer
from ..sequencer import Program, Sequencer, maximum, minimum
from ..sequencer.expressions import Expression, Place
from ..sequencer.program import Names
from ..streams import moves

_KEPT = "height elapsed offset slope_log amplitude_log size size_log nearest from_nearest side sharpness"
"""What is kept of a peak until it is taken for a beat."""
_EARLIEST = min(start for start, _ in k.RISES.values())
"""The first sample that is read of a peak, counted from its R peak."""


class BeatDetector(Sequencer[BeatDetectorParams]):
    """Finds the beats in the cleaned signal and its envelope.

    i     in   A sample: `cleaned`, and its envelope `level`, which lags it by `params.delay`.
    o     out  A report for each sample: whether a beat was `found`, and if so when, and how clear it was.
    beat  out  Valid for one cycle, as a report with `found` leaves: the beat's time and interval.

    Most reports take tens of cycles. One at which a peak of the envelope is judged takes thousands.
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
        # Each sample is kept twice, so that a run of them lies at fixed distances from one index.
        self.history = program.array(2 * k.HISTORY)
        self.shape = program.array(k.SHAPE_POINTS)
        self.templates = program.array(k.TEMPLATES * k.SHAPE_POINTS)
        self.distances = program.array(k.TEMPLATES)
        self.network = Scorer(program, BEAT_NETWORK)
        self.s = program.variables(
            "now level background since interval interval_log close_calls peak age rival "
            "previous_time previous_slope_log previous_score usual_slope tall_slope rejected_slope usual_width "
            "usual_sharpness usual_from_nearest last_amplitude_log last_offset last_side slot overdue_at best_score "
            "start part"
        )
        self.candidate = program.variables(_KEPT)
        self.best = program.variables(_KEPT)
        # Where it is a field of `i`, it is kept for the peak that is judged after the sample is taken.
        self.settings = program.variables("least_amplitude") if params.tunable else params

    def write(self) -> None:
        p, s = self.p, self.s
        p.clear()
        p.set(s.since, k.LOST)
        p.call(self._expect_any_heart)
        self.network.set_constants()
        self._forget_best()
        with p.While():
            with p.Input() as sample:
                p.add(s.now, 1)
                for copy in (0, k.HISTORY):
                    p.set(self.history[copy:][s.now & (k.HISTORY - 1)], sample.cleaned)
                if isinstance(self.settings, Names):
                    p.set(self.settings.least_amplitude, sample.least_amplitude)
                with p.If((s.now & (k.BACKGROUND_EVERY - 1)) == 0):
                    self._follow_background(sample.level)
                self._follow_peak(sample.level)
            with p.If(s.since < k.LOST):
                p.add(s.since, 1)
            # The first test is implied by the others, but spares most samples one of them.
            with p.If((s.age >= k.REFRACTORY) & ((s.age == k.REFRACTORY) | (s.age == k.WEAK_REFRACTORY))):
                p.call(self._judge_unless_weak)
            nothing_higher = (s.since < k.LOST) & (self.best.height >= s.peak)
            with p.If((s.since > s.overdue_at) & ((s.best_score > k.BEAT_SCORE) | nothing_higher)):
                p.call(self._accept)
            with p.Else():
                p.give()

    def _sample(self, offset: int, index: Expression | None = None) -> Place:
        """The sample so far from the R peak, whose outline begins at `start`."""
        return self.history[(self.s.start if index is None else index) + (offset - _EARLIEST)]

    def _over_flanks(self, index: Expression | None = None) -> Expression:
        before, centre, after = (self._sample(offset, index) for offset in (-k.FLANK, 0, k.FLANK))
        return centre - ((before + after) >> 1)

    def _expect_any_heart(self) -> None:
        for name, value in k.FIRST_VALUES.items():
            self.p.set(getattr(self.s, name), value)

    def _forget_best(self) -> None:
        """With no rejected peak to fall back on, no beat is ever overdue."""
        self.p.set(self.s.best_score, k.SEARCH_BACK_SCORE)
        self.p.set(self.s.overdue_at, k.LOST)

    def _follow_background(self, level: Place) -> None:
        """The level between the beats. It is slow, so every fourth sample is enough."""
        p, s = self.p, self.s
        step = (minimum(level, k.BACKGROUND_LIMIT) << k.MEAN_SHIFT) - s.background
        limited = minimum(step - s.background, k.BACKGROUND_RISE) + s.background
        p.add(s.background, limited >> k.BACKGROUND_SHIFT)

    def _follow_peak(self, level: Place) -> None:
        """The highest level since the last judgement, and its age."""
        p, s = self.p, self.s
        clears_margin = (s.age < k.SETTLED) | (level > (s.background >> k.MARGIN_SHIFT) + s.peak)
        with p.If((level > s.peak) & (level > s.level) & clears_margin):
            p.set(s.peak, level)
            p.set(s.age, 0)
        with p.Elif(s.peak):
            p.add(s.age, 1)
        p.set(s.level, level)

    def _judge_unless_weak(self) -> None:
        """A weak peak waits longer, so that a P wave gives way to its QRS."""
        p, s, c = self.p, self.s, self.candidate
        p.set(c.slope_log, self.log.of(s.peak))
        is_strong = c.slope_log >= (s.usual_slope >> k.MEAN_SHIFT) - k.WEAK_LOG
        with (
            p.If(is_strong | (s.age == k.WEAK_REFRACTORY)),
            p.locals("amplitude", score=-k.SURE_SCORE) as peak,
        ):
            self._find_extreme(peak.amplitude)
            with p.If(peak.amplitude >= self.settings.least_amplitude):
                p.set(c.amplitude_log, self.log.of(peak.amplitude))
                self._compare_shape()
                self._take_outline()
                self._describe()
                self.network.set_score(peak.score)
                self._remember(peak.score)
                with p.If(c.amplitude_log >= k.NO_P_WAVE_LOG):
                    self._forget_giants()
            p.set(s.previous_score, minimum(maximum(peak.score, -k.SURE_SCORE), k.SURE_SCORE))
            with p.If(peak.score <= 0):
                p.set(s.rival, maximum(c.slope_log, s.rival))
                p.add(
                    s.rejected_slope, ((c.slope_log << k.MEAN_SHIFT) - s.rejected_slope) >> k.REJECTED_SHIFT
                )
            p.set(s.previous_slope_log, c.slope_log)
            p.set(s.previous_time, s.now - s.age)
            p.set(s.peak, 0)
            p.set(s.age, 0)

    def _find_extreme(self, amplitude: Place) -> None:
        """The sample that stands out most from its flanks, which is taken for the R peak."""
        p, s, c = self.p, self.s, self.candidate
        longest_offset = self.params.delay + k.SEARCH
        p.set(amplitude, 0)
        with p.locals("height", first=(s.now - s.age + (_EARLIEST - longest_offset)) & (k.HISTORY - 1)) as t:
            with p.For(2 * k.SEARCH + 1) as later:
                p.set(t.height, abs(self._over_flanks(later + t.first)))
                with p.If(t.height >= amplitude):
                    p.set(amplitude, t.height)
                    p.set(s.start, later)
            p.set(c.offset, longest_offset - s.start)
            p.set(s.start, (s.start + t.first) & (k.HISTORY - 1))

    def _compare_shape(self) -> None:
        """The signal round the R peak, less its mean: its size, and its distance from each template."""
        p, s, c, points = self.p, self.s, self.candidate, k.SHAPE_POINTS
        first = -points // 2 * k.SHAPE_STEP
        total = sum(self._sample(first + point * k.SHAPE_STEP) for point in range(points))
        with p.locals("value", mean=total >> (points.bit_length() - 1)) as t:
            p.set(c.size, 1)
            for n in range(k.TEMPLATES):
                p.set(self.distances[n], 0)
            with p.For(points) as point:
                p.set(t.value, self._sample(first, point * k.SHAPE_STEP + s.start) - t.mean)
                p.set(self.shape[point], t.value)
                p.add(c.size, abs(t.value))
                for n in range(k.TEMPLATES):  # Unrolled, so that one index serves them all.
                    p.add(self.distances[n], abs(t.value - self.templates[n * points :][point]))
        p.set(c.nearest, minimum(c.size, *(self.distances[n] for n in range(k.TEMPLATES))))

    def _take_outline(self) -> None:
        """How the signal bends at the R peak, and how it rises and falls around it."""
        p, s, c, x, at = self.p, self.s, self.candidate, self.network.inputs, self._sample
        p.set(c.side, 1)
        with p.If(self._over_flanks() < 0):
            p.set(c.side, -1)
        bends = {name: at(0) + at(0) - at(-reach) - at(reach) for name, reach in k.BENDS.items()}
        rises = {name: at(end) - at(start) for name, (start, end) in k.RISES.items()}
        for name, part in (bends | rises).items():
            p.set(s.part, part)
            p.call(self._scale_part)
            p.set(getattr(x, name), s.part)
        p.set(c.sharpness, minimum(maximum(x.sharpness, 0), k.SHARPNESS_MAX))

    def _scale_part(self) -> None:
        """Puts a part of the outline on the log scale, as if the R peak pointed up and had a fixed amplitude."""
        p, s, c = self.p, self.s, self.candidate
        with p.If(c.side < 0):
            p.set(s.part, -s.part)
        size = maximum(self.log.of(abs(s.part)) - c.amplitude_log + k.OUTLINE_LOG, 0)
        with p.If(s.part < 0):
            p.set(s.part, -size)
        with p.Else():
            p.set(s.part, size)

    def _describe(self) -> None:
        """The network's other inputs. They are on the log scale, where ratios are differences."""
        p, s, c, x, log = self.p, self.s, self.candidate, self.network.inputs, self.log.of
        p.set(c.height, s.peak)
        p.set(c.elapsed, s.since - s.age)
        p.set(c.size_log, log(c.size))
        p.set(c.from_nearest, log(c.nearest) - c.size_log)
        p.set(x.from_nearest, c.from_nearest)
        p.set(x.from_last, log(minimum(c.size * k.FARTHEST_SIZES, self.distances[s.slot])) - c.size_log)
        p.set(x.usual_from_nearest, s.usual_from_nearest >> k.MEAN_SHIFT)

        p.set(x.slope_over_usual, c.slope_log - (s.usual_slope >> k.MEAN_SHIFT))
        p.set(x.slope_over_rejected, c.slope_log - (s.rejected_slope >> k.MEAN_SHIFT))
        p.set(x.slope_over_previous, c.slope_log - s.previous_slope_log)
        p.set(x.slope_over_tall, minimum(c.slope_log - (s.tall_slope >> k.MEAN_SHIFT), 0))
        p.set(x.slope_over_background, c.slope_log - log(s.background >> k.MEAN_SHIFT))
        p.set(x.fall, c.slope_log - log(s.level))

        p.set(x.amplitude, minimum(c.amplitude_log, k.LARGE_LOG))
        p.set(x.amplitude_over_slope, c.amplitude_log - c.slope_log)
        p.set(x.amplitude_over_last, c.amplitude_log - s.last_amplitude_log)
        p.set(x.usual_width, s.usual_width >> k.MEAN_SHIFT)
        p.set(x.width_over_usual, c.size_log - x.usual_width - c.slope_log)
        p.set(x.sharpness_over_usual, c.sharpness - (s.usual_sharpness >> k.MEAN_SHIFT))
        p.set(x.same_side, 0)
        with p.If(c.side == s.last_side):
            p.set(x.same_side, k.SAME_SIDE)

        p.set(x.elapsed, log(c.elapsed))
        p.set(x.elapsed_over_usual, x.elapsed - s.interval_log)
        p.set(x.since_previous, log(minimum((s.now - s.age - s.previous_time) & k.GAP_MASK, k.LONGEST_GAP)))
        p.set(x.previous_score, s.previous_score)

    def _remember(self, score: Place) -> None:
        """Keep the peak if it is the best since the last beat, and its shape if it is likely to be one."""
        p, s = self.p, self.s
        p.set(s.close_calls, minimum(maximum(k.SURE_SCORE - abs(score), 0) + s.close_calls, k.CLUTTER_MAX))
        with p.If(score > s.best_score):
            p.set(s.best_score, score)
            with p.If(score > k.BEAT_SCORE):
                p.set(s.overdue_at, -1)
            with p.Else():
                p.set(s.overdue_at, (s.interval * k.OVERDUE_EIGHTHS >> k.EIGHTHS_SHIFT) + k.REFRACTORY)
            for name in _KEPT.split():
                p.set(getattr(self.best, name), getattr(self.candidate, name))
        with p.If(score > 0):
            p.set(s.slot, (s.slot + 1) & (k.TEMPLATES - 1))
            with p.locals(start=s.slot * k.SHAPE_POINTS) as template:
                for point in range(k.SHAPE_POINTS):  # Unrolled, which takes a sixth of the time.
                    p.set(self.templates[template.start + point], self.shape[point])

    def _forget_giants(self) -> None:
        """A peak too tall for a P wave lowers what is expected of a beat, in case that came from an artefact."""
        p, s = self.p, self.s
        with p.If((s.since == k.LOST) & (s.tall_slope != 0)):
            p.call(self._expect_any_heart)
        p.at_most(s.tall_slope, s.usual_slope + (k.FADED_SLACK << k.MEAN_SHIFT))

    def _accept(self) -> None:
        self._learn()
        self._report()
        self.p.output(found=1)
        self.p.give()
        self.p.output(found=0)

    def _learn(self) -> None:
        """Move the usual values towards the best peak. After a long silence the slope moves half-way."""
        p, s, beat, log = self.p, self.s, self.best, self.log.of
        with p.If(s.since > k.STALL):
            p.set(s.usual_slope, ((beat.slope_log << k.MEAN_SHIFT) + s.usual_slope) >> 1)
        with p.Else():
            p.add(s.usual_slope, beat.slope_log - (s.usual_slope >> k.MEAN_SHIFT))
        with p.If(s.best_score >= k.CERTAINTY_MAX):
            p.add(s.tall_slope, -1)
        p.set(s.tall_slope, maximum(s.tall_slope, s.usual_slope))
        p.add(s.usual_sharpness, beat.sharpness - (s.usual_sharpness >> k.MEAN_SHIFT))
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
        p.output(
            certainty=minimum(maximum(s.best_score, 0), k.CERTAINTY_MAX),
            height=beat.amplitude_log,
            sharpness=beat.sharpness,
            rival=minimum(maximum(s.rival - beat.slope_log + k.EQUAL_RIVAL, 0), k.RIVAL_MAX),
            faded=(s.tall_slope - s.usual_slope) >> k.MEAN_SHIFT,
        )

        p.set(s.last_side, beat.side)
        p.set(s.last_amplitude_log, beat.amplitude_log)
        p.set(s.last_offset, beat.offset)
        p.set(s.close_calls, 0)
        p.set(s.rival, 0)
        self._forget_best()
