"""The steps of `pulsegate_models.rhythm.ventricles`, as sequencer statements."""

from pulsegate_models.rhythm import ventricles as k
from pulsegate_models.rhythm.labels import HISTORY
from pulsegate_models.rhythm.weights import VENTRICLE_NETWORK
from pulsegate_models.rhythm.words import TICK

from ..dsp.network import Scorer
from ..sequencer import Program, maximum, minimum
from ..sequencer.expressions import Place
from ..sequencer.program import Names
from .labels import Labelling, follow, whole_of

_SUMS = ("size", "slope", "bend")


class Ventricles:
    """Its variables have the names of the model's state. A mean that the network takes whole is its input."""

    def __init__(self, program: Program, labels: Labelling) -> None:
        self.p, self.labels, self.log = program, labels, labels.log
        self.network = Scorer(program, VENTRICLE_NETWORK)
        self.activity = program.variables(" ".join(_SUMS))
        self.s = program.variables(
            "last_sample last_step tick_slope tick_drift mean_slope slope_spread mean_width"
        )

    def follow_signal(self, now: Place) -> None:
        """A tick's samples lie in a row in the history, since its length divides that of the ring."""
        p, s, history = self.p, self.s, self.labels.history
        last = ((now - TICK) & (HISTORY - TICK)) + (TICK - k.STRIDE)
        with p.locals("sample step", last=last, **dict.fromkeys(_SUMS, 0)) as t:
            with p.For(TICK // k.STRIDE) as back:
                p.set(t.sample, history[t.last - back * k.STRIDE])
                p.add(t.size, abs(t.sample))
                p.set(t.step, t.sample - s.last_sample)
                p.add(t.slope, abs(t.step))
                p.add(t.bend, abs(t.step - s.last_step))
                p.set(s.last_sample, t.sample)
                p.set(s.last_step, t.step)
            for name in _SUMS:
                mean = getattr(self.activity, name)
                p.add(mean, getattr(t, name) - (mean >> k.TICK_SHIFT))
            p.set(s.tick_drift, t.size - t.slope - t.slope)
            p.set(s.tick_slope, self.log(t.slope))
        with p.locals(above=s.tick_slope - (s.mean_slope >> k.TICK_SHIFT)) as t:
            p.add(s.mean_slope, t.above)
            p.add(s.slope_spread, abs(t.above) - (s.slope_spread >> k.TICK_SHIFT))

    def follow_label(self) -> None:
        p, x, labels = self.p, self.network.inputs, self.labels
        for mean, score in ((x.v_score, labels.scores.ventricular), (x.false_score, labels.scores.false)):
            follow(p, mean, minimum(maximum(score, -k.LARGEST_SCORE), k.LARGEST_SCORE))
        follow(p, self.s.mean_width, labels.s.width)
        follow(p, x.unsteadiness, minimum(abs(labels.s.early_of_last), k.LARGEST_SCORE))

    def judge(self, since: Place, scores: Names) -> None:
        """What the last beat's description has already is copied from there."""
        p, s, x, labels = self.p, self.s, self.network.inputs, self.labels
        for name in _SUMS:
            p.set(getattr(x, name), self.log(getattr(self.activity, name) >> k.TICK_SHIFT))
        p.set(x.mean_slope, s.mean_slope >> k.TICK_SHIFT)
        p.set(x.slope_spread, s.slope_spread >> k.TICK_SHIFT - 1)
        p.set(x.since, self.log(since))
        p.set(x.interval, whole_of(labels.s.recent_interval))
        p.set(x.width, whole_of(s.mean_width))
        p.set(x.usual_slope, labels.s.usual_slope)
        described = vars(labels.network.inputs)
        for name in ("usual_interval", "usual_width", "clearance"):
            p.set(getattr(x, name), described[name])
        for name in ("from_nearest", "certainty", "clutter"):
            p.set(getattr(x, name), described[f"usual_{name}"])
        self.network.set_score(*vars(scores).values())
