"""Beat labels: beats are sorted into families by shape, and a small network weighs each against the usual one.

1. The signal is sampled at fixed distances from the R peak: the P wave, the QRS complex and the T wave.
2. The complex joins the nearest of four families, or else takes the place of the weakest.
3. The usual family is the one with the most beats that came on time, and of two alike the narrower. So it is found in
   bigeminy too, it may be wide or paced, and another takes over after the electrodes move.
4. When the next beat comes, the network is told the shape, the timing and the noise. It gives the log of the odds that
   the beat is no beat at all, that it is ventricular, and that it is supraventricular.

Sizes and distances are sums of magnitudes, and are weighed on `log_scale`. Intervals are on the finer `interval_log`.
"""

from typing import Any

import numpy as np

from ..compiled import compiled
from ..dsp.network import evaluate_each, log_scale
from ..words import Ints
from .words import Label, integers

HISTORY = 128
P_WAVE, QRS, T_WAVE = range(-46, -14, 4), range(-14, 18, 2), range(22, 54, 4)
"""The samples of each part of a beat, counted from its R peak."""
R_PEAK = QRS.index(0)
OLDEST = HISTORY - 1 + QRS.start
"""A beat that is reported later than this has left the history, and is unsure."""
FAMILIES = 4
ALIKE_LOG = -16
"""A complex joins a family whose distance is under half its own size."""
USUAL_FAVOUR = 12
"""It joins the usual family unless another is this much nearer."""
WEIGHT, EARLY_WEIGHT, ON_TIME = 256, 32, -12
"""What a beat adds to its family's share and standing. One that is an eighth early adds less to the standing."""
SHARE_SHIFT, STANDING_SHIFT, BROKEN_SHIFT = 5, 6, 2
"""Both decay with each beat. A lead that came off may have moved, so the standing then decays by three quarters."""
STANDING_FLOOR, WIDTH_PENALTY, INCUMBENT = 128, 3, 4
"""A family's claim to be the usual one is the log of its standing, less three times that of its width."""
MEAN_SHIFT, TIMING_SHIFT = 3, 2
"""A mean has three fraction bits. It moves an eighth of the way with each beat, or a quarter for recent timing."""
LARGEST_STEP, LEARNING_BEATS, MOST_UNEVEN = 20, 6, 20
"""The usual interval follows slowly, but for the first few beats, so that a run of fast beats stays early."""
EDGE_SHIFT = 6
"""The QRS complex runs from the first to the last slope above this share of all its slopes."""
T_WAVE_LOG = 64
"""A T wave whose area is the size of its complex counts for this, and one a sixteenth of that for 0."""
IS_USUAL = 32

SCORES = ("supraventricular", "ventricular", "false")
SCORE_ONE = 8
"""A score is the log of the odds, times this."""
S_SCORE, V_SCORE, FALSE_SCORE, CLEAR_SCORE = 0, -3, -10, -12
"""A score above its mark gives that label. An N beat is clearly normal if its first score is under the last mark."""

OWN_INPUTS = (
    "early",
    "early_of_late",
    "early_of_last",
    "early_before",
    "usual_interval",
    "unevenness",
    "distance",
    "distance_before",
    "usual_distance",
    "from_nearest",
    "usual_from_nearest",
    "p_distance",
    "usual_p_distance",
    "t_distance",
    "t_wave",
    "size",
    "width",
    "usual_width",
    "is_usual",
    "family_share",
    "family_early",
    "family_width",
    "certainty",
    "usual_certainty",
    "clutter",
    "usual_clutter",
    "clearance",
)
INPUTS = (*OWN_INPUTS, "late", "family_late", "distance_after")
"""What the network is told of a beat. The last three are known only once the next beat has come.

`early` is the interval over the usual one, over those of late, and over the last. A distance is from the usual family.
"""
_OWN, _DISTANCE = len(OWN_INPUTS), INPUTS.index("distance")
_POINTS = (*P_WAVE, *QRS, *T_WAVE)
_QRS_AT, _T_AT = len(P_WAVE), len(P_WAVE) + len(QRS)
_N, _S, _V, _Q = (label.value for label in Label)

LABEL_STATE = [
    *integers("history", HISTORY),
    *integers("shape usual_waves", len(_POINTS)),
    *integers("templates", FAMILIES, len(QRS)),
    *integers("distances shares standings sizes widths earliness lateness", FAMILIES),
    *integers("inputs", len(INPUTS)),
    *integers("scores", len(SCORES)),
    *integers("family usual size_log width qrs distance p_distance t_distance t_wave from_nearest"),
    *integers("beats interval recent_interval usual_interval early_of_last unevenness was_usual"),
    *integers("usual_distance usual_p_distance usual_from_nearest usual_certainty usual_clutter"),
    *integers("usual_p_size usual_slope"),
]


@compiled()
def interval_log(samples: int) -> int:
    """About 64 log2(samples / 32), and 0 below that."""
    value, octaves = 2 * max(samples, 32), 0
    while value >= 128:
        value, octaves = value >> 1, octaves + 64
    # A straight line within each octave, bent towards the logarithm.
    return octaves + value - 64 + min(min(value - 64, 128 - value) >> 2, 5)


@compiled()
def measure_shape(s: Any, peak: int) -> None:
    """Of the beat whose R peak is at this place in the history."""
    for n, offset in enumerate(_POINTS):
        s.shape[n] = s.history[(peak + offset) % HISTORY]
    s.shape[:_QRS_AT] -= s.shape[:_QRS_AT].sum() // _QRS_AT
    s.shape[_QRS_AT:] -= s.shape[_QRS_AT:_T_AT].sum() // (_T_AT - _QRS_AT)
    qrs, t_wave = s.shape[_QRS_AT:_T_AT], s.shape[_T_AT:]

    s.size_log = log_scale(np.abs(qrs).sum())
    slopes = np.abs(qrs[1:] - qrs[:-1])
    s.width = s.size_log - log_scale(slopes.sum())
    steep = np.flatnonzero(slopes >= slopes.sum() >> EDGE_SHIFT)
    s.qrs = steep[-1] - steep[0] + 1
    s.t_wave = max(log_scale(abs(t_wave.sum())) - s.size_log + T_WAVE_LOG, 0)
    if (t_wave.sum() < 0) != (qrs[R_PEAK] < 0):
        s.t_wave = -s.t_wave

    for family in range(FAMILIES):
        s.distances[family] = np.abs(qrs - s.templates[family]).sum()
    usual_size, apart = s.sizes[s.usual] >> MEAN_SHIFT, np.abs(s.shape - s.usual_waves)
    s.distance = log_scale(s.distances[s.usual]) - usual_size
    s.p_distance = log_scale(apart[:_QRS_AT].sum()) - usual_size
    s.t_distance = log_scale(apart[_T_AT:].sum()) - usual_size
    s.from_nearest = log_scale(s.distances.min()) - s.size_log


@compiled()
def measure_timing(s: Any, rr: int, whole: bool) -> None:
    """An interval that is not whole is taken for one like those of late."""
    interval = interval_log(rr) if whole else s.recent_interval >> MEAN_SHIFT
    if not s.beats:
        s.interval, s.recent_interval = interval, interval << MEAN_SHIFT
    if s.beats < LEARNING_BEATS:
        s.usual_interval = s.recent_interval
        s.beats += whole
    s.early_of_last, s.interval = interval - s.interval, interval


@compiled()
def judge(s: Any, network: Ints) -> int:
    """The label of the beat before the one that was measured last."""
    s.lateness[s.family] += ((s.early_of_last << MEAN_SHIFT) - s.lateness[s.family]) >> TIMING_SHIFT
    late = s.interval - (s.usual_interval >> MEAN_SHIFT)
    s.inputs[_OWN:] = (late, s.lateness[s.family] >> MEAN_SHIFT, s.distance)
    evaluate_each(network, s.inputs, s.scores)
    supraventricular, ventricular, false = s.scores
    if false > FALSE_SCORE:
        return _Q
    if ventricular > V_SCORE:
        return _V
    return _S if supraventricular > S_SCORE else _N


@compiled()
def _join_a_family(s: Any, is_on_time: bool, whole: bool) -> None:
    qrs = s.shape[_QRS_AT:_T_AT]
    for n in range(FAMILIES):
        s.shares[n] -= s.shares[n] >> SHARE_SHIFT
        s.standings[n] -= s.standings[n] >> STANDING_SHIFT
        s.standings[n] >>= 0 if whole else BROKEN_SHIFT
    if s.from_nearest < ALIKE_LOG:
        # Else the usual beats would drift apart into several families, by the jitter of their R peaks.
        n = s.usual if s.distance < s.from_nearest + USUAL_FAVOUR else s.distances.argmin()
        s.templates[n] += (qrs - s.templates[n]) >> MEAN_SHIFT
        s.sizes[n] += s.size_log - (s.sizes[n] >> MEAN_SHIFT)
        s.widths[n] += s.width - (s.widths[n] >> MEAN_SHIFT)
        s.earliness[n] += ((s.early_of_last << MEAN_SHIFT) - s.earliness[n]) >> TIMING_SHIFT
    else:
        n = (s.shares + s.standings).argmin()
        s.templates[n] = qrs
        s.sizes[n], s.widths[n] = s.size_log << MEAN_SHIFT, s.width << MEAN_SHIFT
        s.earliness[n] = s.early_of_last << MEAN_SHIFT
        s.shares[n] = s.standings[n] = s.lateness[n] = 0
    s.shares[n] += WEIGHT
    s.standings[n] += WEIGHT if is_on_time else EARLY_WEIGHT
    s.family = n


@compiled()
def _claim(s: Any, family: int) -> int:
    return log_scale(s.standings[family] + STANDING_FLOOR) - WIDTH_PENALTY * (s.widths[family] >> MEAN_SHIFT)


@compiled()
def learn(s: Any, beat: Any, whole: bool) -> None:
    """Take in the beat that was measured last, and describe it for the network."""
    early = s.interval - (s.usual_interval >> MEAN_SHIFT)
    early_of_late = s.interval - (s.recent_interval >> MEAN_SHIFT)
    size = s.size_log - (s.sizes[s.usual] >> MEAN_SHIFT)
    _join_a_family(s, min(early, early_of_late) > ON_TIME, whole)
    if _claim(s, s.family) > _claim(s, s.usual) + INCUMBENT:
        s.usual = s.family
    is_usual = s.family == s.usual
    if is_usual:
        s.usual_waves += (s.shape - s.usual_waves) >> MEAN_SHIFT
        s.usual_p_size = np.abs(s.usual_waves[:_QRS_AT]).sum()
        s.usual_slope = (s.sizes[s.usual] - s.widths[s.usual]) >> MEAN_SHIFT
        s.usual_distance += s.distance - (s.usual_distance >> MEAN_SHIFT)
        s.usual_p_distance += s.p_distance - (s.usual_p_distance >> MEAN_SHIFT)
        if s.was_usual:
            s.unevenness += min(abs(s.early_of_last), MOST_UNEVEN) - (s.unevenness >> MEAN_SHIFT)
    s.was_usual = is_usual
    s.usual_from_nearest += s.from_nearest - (s.usual_from_nearest >> MEAN_SHIFT)
    s.usual_certainty += beat.certainty - (s.usual_certainty >> MEAN_SHIFT)
    s.usual_clutter += beat.clutter - (s.usual_clutter >> MEAN_SHIFT)
    s.recent_interval += 2 * early_of_late
    s.usual_interval += min(max(early, -LARGEST_STEP), LARGEST_STEP)

    s.inputs[:_OWN] = (
        early,
        early_of_late,
        s.early_of_last,
        s.inputs[0],
        s.usual_interval >> MEAN_SHIFT,
        s.unevenness,
        s.distance,
        s.inputs[_DISTANCE],
        s.usual_distance >> MEAN_SHIFT,
        s.from_nearest,
        s.usual_from_nearest >> MEAN_SHIFT,
        s.p_distance,
        s.usual_p_distance >> MEAN_SHIFT,
        s.t_distance,
        s.t_wave,
        size,
        s.width,
        s.widths[s.usual] >> MEAN_SHIFT,
        IS_USUAL * is_usual,
        log_scale(s.shares[s.family]),
        s.earliness[s.family] >> MEAN_SHIFT,
        s.widths[s.family] >> MEAN_SHIFT,
        beat.certainty,
        s.usual_certainty >> MEAN_SHIFT,
        beat.clutter,
        s.usual_clutter >> MEAN_SHIFT,
        beat.clearance,
    )
