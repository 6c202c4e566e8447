"""Ventricular tachycardia and fibrillation, from the signal itself, since the detector's beats then mean little.

A normal ECG rests between its beats. These rhythms never do, and are smoother than noise of the same size. So each tick
sums the signal's size, slope and bend at 50 Hz, and a small network weighs their means over the last seconds, together
with what the beats have been like.
"""

from typing import Any

from ..compiled import compiled
from ..dsp.network import evaluate_each, log_scale
from ..words import Ints
from .labels import HISTORY, MEAN_SHIFT
from .words import TICK, integers

STRIDE = 4
TICK_SHIFT = 4
"""A mean over ticks moves a sixteenth of the way with each, and so spans 2.5 s."""
LARGEST_SCORE = 32
"""A beat's scores count up to this, either way."""

SCORES = ("ventricular", "fibrillating")
INPUTS = (
    "size",
    "slope",
    "bend",
    "mean_slope",
    "slope_spread",
    "since",
    "interval",
    "usual_interval",
    "unsteadiness",
    "v_score",
    "false_score",
    "width",
    "usual_width",
    "usual_slope",
    "from_nearest",
    "certainty",
    "clutter",
    "clearance",
)
"""The first three are logs of means. `mean_slope` is a mean of logs, which the rest between beats pulls far lower."""

VENTRICLE_STATE = [
    *integers("last_sample last_step tick_slope tick_drift mean_slope slope_spread"),
    *integers("activity", 3),
    *integers("unsteadiness mean_v_score mean_false_score mean_width"),
    *integers("ventricle_inputs", len(INPUTS)),
    *integers("ventricle_scores", len(SCORES)),
]


@compiled()
def follow_signal(s: Any) -> None:
    """At the end of a tick. It leaves the log of that tick's slope in `tick_slope`, and its offset in `tick_drift`."""
    size = slope = bend = 0
    for ago in range(TICK, 0, -STRIDE):
        sample = s.history[(s.now - ago) % HISTORY]
        step = sample - s.last_sample
        size, slope, bend = size + abs(sample), slope + abs(step), bend + abs(step - s.last_step)
        s.last_sample, s.last_step = sample, step
    for n, total in enumerate((size, slope, bend)):
        s.activity[n] += total - (s.activity[n] >> TICK_SHIFT)
    s.tick_slope, s.tick_drift = log_scale(slope), size - 2 * slope
    above = s.tick_slope - (s.mean_slope >> TICK_SHIFT)
    s.mean_slope += above
    s.slope_spread += abs(above) - (s.slope_spread >> TICK_SHIFT)


@compiled()
def follow_label(s: Any) -> None:
    """After the network has scored a beat."""
    _, ventricular, false = s.scores
    s.mean_v_score += min(max(ventricular, -LARGEST_SCORE), LARGEST_SCORE) - (s.mean_v_score >> MEAN_SHIFT)
    s.mean_false_score += min(max(false, -LARGEST_SCORE), LARGEST_SCORE) - (s.mean_false_score >> MEAN_SHIFT)
    s.mean_width += s.width - (s.mean_width >> MEAN_SHIFT)
    s.unsteadiness += min(abs(s.early_of_last), LARGEST_SCORE) - (s.unsteadiness >> MEAN_SHIFT)


@compiled()
def judge_ventricles(s: Any, network: Ints, since: int, clearance: int) -> None:
    s.ventricle_inputs[:] = (
        log_scale(s.activity[0] >> TICK_SHIFT),
        log_scale(s.activity[1] >> TICK_SHIFT),
        log_scale(s.activity[2] >> TICK_SHIFT),
        s.mean_slope >> TICK_SHIFT,
        s.slope_spread >> TICK_SHIFT - 1,
        log_scale(since),
        s.recent_interval >> MEAN_SHIFT,
        s.usual_interval >> MEAN_SHIFT,
        s.unsteadiness,
        s.mean_v_score,
        s.mean_false_score,
        s.mean_width >> MEAN_SHIFT,
        s.widths[s.usual] >> MEAN_SHIFT,
        s.usual_slope,
        s.usual_from_nearest >> MEAN_SHIFT,
        s.usual_certainty >> MEAN_SHIFT,
        s.usual_clutter >> MEAN_SHIFT,
        clearance,
    )
    evaluate_each(network, s.ventricle_inputs, s.ventricle_scores)
