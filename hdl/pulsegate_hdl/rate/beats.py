"""Beat detector, as a sequencer program."""

from typing import Any

from amaranth import Module, Signal

from pulsegate_models.rate import beats as k
from pulsegate_models.rate.beats import BeatDetectorParams

from ..sequencer import Program, Sequencer
from ..sequencer.expressions import Array, Operand, Place
from ..streams import moves

_SHAPE_WORDS = (k.TEMPLATES + 1) * k.SHAPE_POINTS
_CANDIDATE = ("slope", "amplitude", "elapsed", "offset", "unlike")


class BeatDetector(Sequencer[BeatDetectorParams]):
    """One report for each sample. `beat` gives the time and interval of each beat as its report leaves."""

    beat: Any

    def write(self, program: Program) -> None:
        _Rules(program, self.params).write()

    def elaborate(self, platform: Any) -> Module:
        m, report = super().elaborate(platform), self.o.payload
        now = Signal(k.BEAT["time"].bits)
        with m.If(moves(self.o)):
            m.d.sync += now.eq(now + 1)
        m.d.comb += [
            self.beat.valid.eq(moves(self.o) & report.found),
            self.beat.payload.time.eq(now - report.ago),
            self.beat.payload.rr.eq(report.rr),
        ]
        return m


class _Rules:
    def __init__(self, program: Program, params: BeatDetectorParams) -> None:
        self.p, self.params = program, params
        self.history, self.shapes = program.array(k.HISTORY), program.array(_SHAPE_WORDS)
        self.s = program.variables(
            "now level last_level background peak age since interval last_slope last_offset slot accepted"
        )
        self.levels = program.array(4)
        self.signal, self.noise = self.levels, Array(self.levels.start + 2)  # Each: slope, then amplitude.
        self.candidate, self.spare = program.array(len(_CANDIDATE)), program.array(len(_CANDIDATE))
        self.slope, self.amplitude, self.elapsed, self.offset, self.unlike = (
            self.candidate[n] for n in range(len(_CANDIDATE))
        )
        self.t = program.variables("centre at value total size nearest distance")

    def write(self) -> None:
        p, s = self.p, self.s
        p.clear()
        p.set(s.since, k.LOST)
        p.set(s.interval, k.FIRST_INTERVAL)
        with p.While():
            with p.Input() as sample:
                p.add(s.now, 1)
                p.set(self._sample(s.now), sample.cleaned)
                p.set(s.level, sample.level)
            p.set(s.accepted, 0)
            self._follow_background()
            self._count_silence()
            self._follow_peak()
            self._search_back()
            with p.If(s.accepted.is_set()):
                self._accept()
            p.output(found=s.accepted)
            p.give()

    def _sample(self, time: Any) -> Place:
        return self.history[time & (k.HISTORY - 1)]

    def _copy_candidate(self, target: Any, source: Any) -> None:
        with self.p.For(len(_CANDIDATE)) as n:
            self.p.set(target[n], source[n])

    def _shrink(self, levels: Any, n: Operand, shift: int) -> None:
        self.p.set(levels[n], levels[n] - (levels[n] >> shift))

    def _follow_background(self) -> None:
        p, s, step = self.p, self.s, self.t.value
        p.set(step, s.level)
        p.at_most(step, k.BACKGROUND_LIMIT)
        p.set(step, step * (1 << k.BACKGROUND_FRACTION) - s.background)
        p.at_most(step, s.background + 64)
        p.add(s.background, step >> 5)

    def _count_silence(self) -> None:
        p, s = self.p, self.s
        with p.If(s.since < k.LOST):
            p.add(s.since, 1)
            with p.If((s.since > k.STALL) & ~(s.since & (k.SINK_PERIOD - 1)).is_set()), p.For(4) as n:
                self._shrink(self.levels, n, 2)

    def _follow_peak(self) -> None:
        p, s = self.p, self.s
        with p.If((s.level > s.last_level) & (s.level > s.peak)):
            p.set(s.peak, s.level)
            p.set(s.age, 0)
        with p.Else(), p.If(s.peak.is_set()):
            p.add(s.age, 1)
            strong = s.peak >= self.signal[0] >> 1
            with p.If((s.age >= k.REFRACTORY) & (strong | (s.age >= k.WEAK_REFRACTORY))):
                self._judge()
                p.set(s.peak, 0)
        p.set(s.last_level, s.level)

    def _find_extreme(self) -> None:
        p, s, t = self.p, self.s, self.t
        p.set(self.amplitude, -1)
        p.set(t.at, s.now - s.age - (self.params.delay + k.SEARCH))
        with p.For(2 * k.SEARCH + 1):
            flanks = (self._sample(t.at - k.FLANK) + self._sample(t.at + k.FLANK)) >> 1
            p.set_absolute(t.value, self._sample(t.at) - flanks)
            with p.If(t.value > self.amplitude):
                p.set(self.amplitude, t.value)
                p.set(t.centre, t.at)
            p.add(t.at, 1)

    def _compare_shape(self) -> None:
        """Leaves the distance from the last beat in `t.distance`."""
        p, s, t = self.p, self.s, self.t
        p.set(t.total, 0)
        p.set(t.at, t.centre + k.SHAPE_POINTS // 2 * k.SHAPE_STEP)
        with p.For(k.SHAPE_POINTS) as point:
            p.add(t.at, -k.SHAPE_STEP)
            p.set(t.value, self._sample(t.at))
            p.set(self.shapes[s.slot + point], t.value)
            p.add(t.total, t.value)
        p.set(t.total, t.total >> (k.SHAPE_POINTS.bit_length() - 1))
        p.set(t.size, 1)
        with p.For(k.SHAPE_POINTS) as point:
            p.set(t.value, self.shapes[s.slot + point] - t.total)
            p.set(self.shapes[s.slot + point], t.value)
            p.set_absolute(t.value, t.value)
            p.add(t.size, t.value)

        p.set(t.nearest, t.size)
        p.set(t.at, s.slot)
        with p.For(k.TEMPLATES):
            self._next_slot(t.at)
            p.set(t.distance, 0)
            with p.For(k.SHAPE_POINTS) as point:
                p.set_absolute(t.value, self.shapes[s.slot + point] - self.shapes[t.at + point])
                p.add(t.distance, t.value)
            p.at_most(t.nearest, t.distance)
        p.set_fraction(self.unlike, t.nearest, t.size, k.UNLIKE_MAX.bit_length() - 1)

    def _next_slot(self, slot: Place) -> None:
        self.p.add(slot, k.SHAPE_POINTS)
        with self.p.If(slot >= _SHAPE_WORDS):
            self.p.set(slot, 0)

    def _judge(self) -> None:
        p, s, t = self.p, self.s, self.t
        self._find_extreme()
        p.set(self.slope, s.peak + (self.amplitude >> 4))
        p.set(self.elapsed, s.since - s.age)
        p.set(self.offset, s.now - t.centre - s.age)
        large = self.amplitude >= self.params.least_amplitude
        with p.If(large):
            self._compare_shape()
        unlike_last = ~large | (t.distance > t.size - (t.size >> 2))

        p.set(t.value, s.last_slope * 3 >> 2)
        faint_t = (self.elapsed < k.T_WAVE_END + (s.interval >> 2)) & (self.slope < t.value >> 1)
        tall_t = (self.elapsed < k.T_WAVE_PEAK + (s.interval >> 4)) & (self.slope < t.value) & unlike_last
        with p.If(~faint_t & ~tall_t):
            background, least_slope = t.value, t.total
            p.set(background, s.background >> k.BACKGROUND_FRACTION)
            p.set(least_slope, (self.signal[0] >> 3) + (self.noise[0] >> 1) + background + (background >> 1))
            with p.If(self.elapsed < s.interval - (s.interval >> 2)):
                p.add(least_slope, background >> 1)
            with p.If(self.unlike > k.UNLIKE_MAX // 2):
                p.add(least_slope, background)
            steep = (self.slope > least_slope) | (self.slope > self.signal[0])
            with p.If(large & steep & (self.amplitude > (self.signal[1] >> 3) + (self.noise[1] >> 2))):
                p.set(s.accepted, 1)
                self._next_slot(s.slot)
            with p.Else():
                with p.For(2) as n:
                    p.add(self.noise[n], (self.candidate[n] - self.noise[n]) >> 2)
                with p.If(large & (self.slope > self.spare[0])):
                    self._copy_candidate(self.spare, self.candidate)

    def _search_back(self) -> None:
        p, s, spare = self.p, self.s, self.spare[0]
        waiting = spare.is_set() & ~s.accepted.is_set() & (spare >= s.peak)
        overdue = (s.since > k.REFRACTORY + (s.interval * 11 >> 3)) & (s.since < k.LOST)
        with p.If(waiting & overdue & (spare > self.signal[0] * 3 >> 4)):
            self._copy_candidate(self.candidate, self.spare)
            p.set(s.accepted, 1)

    def _accept(self) -> None:
        p, s, t = self.p, self.s, self.t
        full_scale = k.CLUTTER_MAX >> (8 - k.BACKGROUND_FRACTION)
        p.set(t.size, self.slope)
        p.at_most(t.size, s.last_slope)
        p.at_least(t.size, self.signal[0])
        p.set(t.size, (t.size + 1) * full_scale)
        p.set(t.value, s.background)
        p.at_most(t.value, t.size)
        p.set_fraction(t.total, t.value, t.size, k.CLUTTER_MAX.bit_length() - 1)
        p.output(clutter=t.total, unlike=self.unlike, rr=0)
        with p.If(s.since < k.LOST):
            p.output(rr=self.elapsed - self.offset + s.last_offset)

        with p.For(2) as n:
            usual, step = t.size, t.value
            p.set(usual, self.signal[n])
            p.set(step, self.candidate[n] - usual)
            with p.If(s.since > k.STALL):
                p.set(step, step >> 1)
            with p.Else():
                p.at_most(step, usual)
                p.set(step, step >> 3)
            p.set(self.signal[n], usual + step)
            self._shrink(self.noise, n, 5)

        p.set(s.since, s.since - self.elapsed)
        p.output(ago=s.since + self.offset)
        p.at_most(self.elapsed, k.STALL)
        p.add(s.interval, (self.elapsed - s.interval) >> 3)
        p.set(s.last_slope, self.slope)
        p.set(s.last_offset, self.offset)
        p.set(self.spare[0], 0)
