"""The steps of `pulsegate_models.rhythm.labels`, as sequencer statements.

    a beat -> measure its shape and timing -> judge the beat before -> join a family -> learn -> describe it

The network's inputs describe the beat that waits for its label, so the new beat's measures stay in variables of their
own until that one has been judged.
"""

from collections.abc import Callable

from pulsegate_models.rhythm import labels as k
from pulsegate_models.rhythm.weights import LABEL_NETWORK
from pulsegate_models.rhythm.words import Label

from ..dsp.network import LogScale, Scorer
from ..sequencer import Program, maximum, minimum
from ..sequencer.expressions import Array, Expression, Operand, Place
from ..sequencer.program import Names

_PART = len(k.P_WAVE)
"""The P wave, the T wave and each half of the QRS complex have this many points."""
_MEAN_OF_PART = _PART.bit_length() - 1


def follow(p: Program, mean: Place, value: Operand) -> None:
    """Move a mean, which has fraction bits, towards a value."""
    p.add(mean, value - whole_of(mean))


def whole_of(mean: Expression) -> Expression:
    return mean >> k.MEAN_SHIFT


def set_interval_log(p: Program, log: Place, rr: Place) -> None:
    p.set(log, 0)
    with p.locals(value=2 * maximum(rr, 32)) as t:
        with p.While(t.value >= 128):
            p.set(t.value, t.value >> 1)
            p.add(log, 64)
        p.add(t.value, -64)
        p.add(log, minimum(minimum(64 - t.value, t.value) >> 2, 5) + t.value)


class Labelling:
    """Its variables have the names of the model's state. `beat` holds the detector's report, `rr` and `whole`."""

    def __init__(self, program: Program, log: LogScale, history: Array, beat: Names) -> None:
        self.p, self.log, self.history, self.beat = program, log.of, history, beat
        self.qrs = program.array(len(k.QRS))
        # The P wave, and then the T wave.
        self.waves = program.array(2 * _PART)
        self.usual_waves = program.array(2 * _PART)
        self.templates = program.array(k.FAMILIES * len(k.QRS))
        self.distances = program.array(k.FAMILIES)
        self.shares = program.array(k.FAMILIES)
        self.standings = program.array(k.FAMILIES)
        self.sizes = program.array(k.FAMILIES)
        self.widths = program.array(k.FAMILIES)
        self.earliness = program.array(k.FAMILIES)
        self.lateness = program.array(k.FAMILIES)
        self.network = Scorer(program, LABEL_NETWORK)
        self.scores = program.variables(" ".join(k.SCORES))
        self.s = program.variables(
            "family usual nearest size_log width qrs distance p_distance t_distance t_wave from_nearest "
            "beats interval recent_interval usual_interval early_of_last "
            "usual_distance usual_p_distance usual_from_nearest usual_certainty usual_clutter usual_p_size usual_slope"
        )

    def measure_shape(self, peak: Place) -> None:
        p, s = self.p, self.s
        with p.locals(p_mean=0, mean=0) as t:
            self._sample(peak, t.p_mean, t.mean)
            with p.locals(slopes=0) as u:
                self._compare_complex(t.mean, u.slopes)
                self._find_edges(u.slopes)
            with p.locals(usual_size=whole_of(self.sizes[s.usual])) as u:
                p.set(s.distance, self.log(self.distances[s.usual]) - u.usual_size)
                self._compare_waves(t.p_mean, t.mean, u.usual_size)
        least = self._least(s.nearest, lambda family: self.distances[family])
        p.set(s.from_nearest, self.log(least) - s.size_log)

    def _sample(self, peak: Place, p_mean: Place, mean: Place) -> None:
        """Copy the beat out of the history. Each turn takes a point of all four parts."""
        p = self.p
        with p.For(_PART) as n, p.locals(near=n * k.QRS.step + peak) as t:
            for half in (0, _PART):
                p.set(self.qrs[half:][n], self.history[(t.near + k.QRS[half]) & (k.HISTORY - 1)])
                p.add(mean, self.qrs[half:][n])
            p.set(t.near, t.near + n * (k.P_WAVE.step - k.QRS.step))
            p.set(self.waves[_PART:][n], self.history[(t.near + k.T_WAVE.start) & (k.HISTORY - 1)])
            p.set(self.waves[n], self.history[(t.near + k.P_WAVE.start) & (k.HISTORY - 1)])
            p.add(p_mean, self.waves[n])
        p.set(p_mean, p_mean >> _MEAN_OF_PART)
        p.set(mean, mean >> _MEAN_OF_PART + 1)

    def _compare_complex(self, mean: Place, slopes: Place) -> None:
        """Take the mean off the QRS complex. Sum its size, its slopes and its distance from each family."""
        p, s, points = self.p, self.s, len(k.QRS)
        for family in range(k.FAMILIES):
            p.set(self.distances[family], 0)
        with p.locals("value", size=0, after=self.qrs[points - 1] - mean) as t:
            with p.For(points) as n:
                p.set(t.value, self.qrs[n] - mean)
                p.set(self.qrs[n], t.value)
                p.add(t.size, abs(t.value))
                p.add(slopes, abs(t.value - t.after))
                p.set(t.after, t.value)
                for family in range(k.FAMILIES):  # Unrolled, so that one index serves them all.
                    p.add(self.distances[family], abs(t.value - self.templates[family * points :][n]))
            p.set(s.size_log, self.log(t.size))
        p.set(s.width, s.size_log - self.log(slopes))

    def _find_edges(self, slopes: Place) -> None:
        """The QRS width: from the first steep slope to the last."""
        p, s = self.p, self.s
        with p.locals(steep=slopes >> k.EDGE_SHIFT, first=0, last=0) as t:
            with p.For(len(k.QRS) - 1) as n, p.If(abs(self.qrs[n + 1] - self.qrs[n]) >= t.steep):
                p.set(t.first, n)
                p.at_least(t.last, n)
            p.set(s.qrs, t.last - t.first + 1)

    def _compare_waves(self, p_mean: Place, mean: Place, usual_size: Place) -> None:
        """How far the P and T waves are from the usual ones, and which way the T wave points."""
        p, s = self.p, self.s
        with p.locals(p_apart=0, t_apart=0, area=0) as t:
            with p.For(_PART) as n:
                for part, level, apart in ((0, p_mean, t.p_apart), (_PART, mean, t.t_apart)):
                    point = self.waves[part:][n]
                    p.set(point, point - level)
                    p.add(apart, abs(point - self.usual_waves[part:][n]))
                p.add(t.area, point)
            p.set(s.p_distance, self.log(t.p_apart) - usual_size)
            p.set(s.t_distance, self.log(t.t_apart) - usual_size)
            p.set(s.t_wave, maximum(self.log(abs(t.area)) - s.size_log + k.T_WAVE_LOG, 0))
            for value in (t.area, self.qrs[k.R_PEAK]):
                with p.If(value < 0):
                    p.set(s.t_wave, -s.t_wave)

    def _least(self, which: Place, measure: Callable[[Place], Expression]) -> Expression:
        """Set `which` to the first family with the least measure, and give that measure."""
        p = self.p
        p.set(which, k.FAMILIES - 1)
        with p.For(k.FAMILIES - 1) as family, p.If(measure(family) <= measure(which)):
            p.set(which, family)
        return measure(which)

    def measure_timing(self) -> None:
        p, s, beat = self.p, self.s, self.beat
        with p.locals(interval=whole_of(s.recent_interval)) as t:
            with p.If(beat.whole):
                set_interval_log(p, t.interval, beat.rr)
            with p.If(s.beats < k.LEARNING_BEATS):
                with p.If(s.beats == 0):
                    p.set(s.interval, t.interval)
                    p.set(s.recent_interval, t.interval << k.MEAN_SHIFT)
                p.set(s.usual_interval, s.recent_interval)
                p.add(s.beats, beat.whole)
            p.set(s.early_of_last, t.interval - s.interval)
            p.set(s.interval, t.interval)

    def judge(self, label: Place) -> None:
        """Complete the description of the beat that waits, with what came after it, and score it."""
        p, s, x, scores = self.p, self.s, self.network.inputs, self.scores
        self._follow_timing(self.lateness[s.family])
        p.set(x.family_late, whole_of(self.lateness[s.family]))
        p.set(x.late, s.interval - whole_of(s.usual_interval))
        p.set(x.distance_after, s.distance)
        self.network.set_score(*vars(scores).values())
        p.set(label, Label.N)
        for score, mark, outcome in (
            (scores.supraventricular, k.S_SCORE, Label.S),
            (scores.ventricular, k.V_SCORE, Label.V),
            (scores.false, k.FALSE_SCORE, Label.Q),
        ):
            with p.If(score > mark):
                p.set(label, outcome)

    def _follow_timing(self, mean: Place) -> None:
        self.p.add(mean, ((self.s.early_of_last << k.MEAN_SHIFT) - mean) >> k.TIMING_SHIFT)

    def learn(self) -> None:
        p, s, x = self.p, self.s, self.network.inputs
        p.set(x.early_before, x.early)
        p.set(x.distance_before, x.distance)
        p.set(x.early, s.interval - whole_of(s.usual_interval))
        p.set(x.early_of_late, s.interval - whole_of(s.recent_interval))
        p.set(x.size, s.size_log - whole_of(self.sizes[s.usual]))
        self._age_the_families()
        with p.If(s.from_nearest < k.ALIKE_LOG):
            self._join_a_family()
        with p.Else():
            self._found_a_family()
        p.add(self.shares[s.family], k.WEIGHT)
        p.add(self.standings[s.family], k.EARLY_WEIGHT)
        with p.If((x.early > k.ON_TIME) & (x.early_of_late > k.ON_TIME)):
            p.add(self.standings[s.family], k.WEIGHT - k.EARLY_WEIGHT)
        self._choose_the_usual()
        self._learn_the_usual()
        self._describe()

    def _age_the_families(self) -> None:
        p = self.p
        with p.For(k.FAMILIES) as n:
            p.set(self.shares[n], self.shares[n] - (self.shares[n] >> k.SHARE_SHIFT))
            p.set(self.standings[n], self.standings[n] - (self.standings[n] >> k.STANDING_SHIFT))
            with p.If(self.beat.whole == 0):
                p.set(self.standings[n], self.standings[n] >> k.BROKEN_SHIFT)

    def _join_a_family(self) -> None:
        p, s = self.p, self.s
        p.set(s.family, s.nearest)
        with p.If(s.distance < s.from_nearest + k.USUAL_FAVOUR):
            p.set(s.family, s.usual)
        with p.locals("value", start=s.family * len(k.QRS)) as t, p.For(len(k.QRS)) as n:
            p.set(t.value, self.qrs[n])
            point = self.templates[t.start + n]
            p.add(point, (t.value - point) >> k.MEAN_SHIFT)
        follow(p, self.sizes[s.family], s.size_log)
        follow(p, self.widths[s.family], s.width)
        self._follow_timing(self.earliness[s.family])

    def _found_a_family(self) -> None:
        """In the place of the weakest."""
        p, s = self.p, self.s
        self._least(s.family, lambda family: self.shares[family] + self.standings[family])
        with p.locals(start=s.family * len(k.QRS)) as t, p.For(len(k.QRS)) as n:
            p.set(self.templates[t.start + n], self.qrs[n])
        for means, first in (
            (self.sizes, s.size_log),
            (self.widths, s.width),
            (self.earliness, s.early_of_last),
        ):
            p.set(means[s.family], first << k.MEAN_SHIFT)
        for counts in (self.shares, self.standings, self.lateness):
            p.set(counts[s.family], 0)

    def _choose_the_usual(self) -> None:
        p, s, x = self.p, self.s, self.network.inputs
        p.set(x.family_width, whole_of(self.widths[s.family]))
        with p.If(s.family != s.usual), p.locals("lead") as t:
            p.set(t.lead, (whole_of(self.widths[s.usual]) - x.family_width) * k.WIDTH_PENALTY)
            p.add(t.lead, self.log(self.standings[s.family] + k.STANDING_FLOOR))
            with p.If(t.lead - self.log(self.standings[s.usual] + k.STANDING_FLOOR) > k.INCUMBENT):
                p.set(s.usual, s.family)

    def _learn_the_usual(self) -> None:
        """Only beats of the usual family say what is usual in shape, and how even the rhythm is."""
        p, s, x = self.p, self.s, self.network.inputs
        with p.If(s.family != s.usual):
            p.set(x.is_usual, 0)
        with p.Else():
            p.set(s.usual_p_size, 0)
            with p.For(_PART) as n:
                for part in (_PART, 0):
                    usual = self.usual_waves[part:][n]
                    p.add(usual, (self.waves[part:][n] - usual) >> k.MEAN_SHIFT)
                p.add(s.usual_p_size, abs(usual))
            p.set(s.usual_slope, whole_of(self.sizes[s.usual] - self.widths[s.usual]))
            follow(p, s.usual_distance, s.distance)
            follow(p, s.usual_p_distance, s.p_distance)
            with p.If(x.is_usual):  # So was the beat before.
                follow(p, x.unevenness, minimum(abs(s.early_of_last), k.MOST_UNEVEN))
            p.set(x.is_usual, k.IS_USUAL)
        follow(p, s.usual_from_nearest, s.from_nearest)
        follow(p, s.usual_certainty, self.beat.certainty)
        follow(p, s.usual_clutter, self.beat.clutter)
        p.add(s.recent_interval, 2 * x.early_of_late)
        p.add(s.usual_interval, minimum(maximum(x.early, -k.LARGEST_STEP), k.LARGEST_STEP))

    def _describe(self) -> None:
        """The inputs that the steps before have not set."""
        p, s, x = self.p, self.s, self.network.inputs
        for name in (
            "early_of_last",
            "distance",
            "from_nearest",
            "p_distance",
            "t_distance",
            "t_wave",
            "width",
        ):
            p.set(getattr(x, name), getattr(s, name))
        for name in ("interval", "distance", "from_nearest", "p_distance", "certainty", "clutter"):
            p.set(getattr(x, f"usual_{name}"), whole_of(getattr(s, f"usual_{name}")))
        for name in ("certainty", "clutter", "clearance"):
            p.set(getattr(x, name), getattr(self.beat, name))
        p.set(x.usual_width, whole_of(self.widths[s.usual]))
        p.set(x.family_early, whole_of(self.earliness[s.family]))
        p.set(x.family_share, self.log(self.shares[s.family]))
