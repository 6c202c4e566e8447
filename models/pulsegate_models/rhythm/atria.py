"""Atrial fibrillation, from how the intervals differ and, where there is a signal, from the P waves.

Ectopic beats and breathing make a rhythm uneven too, but in ways that repeat or change smoothly. So each interval is
compared with those before it in several ways, and a small network weighs the logs of the decaying sums. The first sum
counts the intervals, so a ratio to it is a mean, however few there have been. Intervals next to a ventricular or an
unsure beat are left out.
"""

from typing import Any

from ..compiled import compiled
from ..dsp.network import evaluate_each, log_scale
from ..words import Ints
from .words import integers

KEPT = 8
"""Intervals that are remembered."""
DECAY_SHIFT = 5
"""The sums span about 32 beats."""
ONE = 64
LEAST_COUNTED = 8 * ONE
"""With fewer intervals than this in the sums, the network is not asked."""
LIMITS = {
    "small_step": 4,
    "step": 16,
    "large_step": 64,
    "second_step": 16,
    "bend": 24,
    "pair_step": 24,
    "novelty": 6,
}
"""What each way of differing counts for at most, on `interval_log`.

A step is from the last interval, a second step from the one before, and novelty from the nearest that is remembered.
"""
SUMS = ("counted", "left_out", "interval", "three_novelty", *LIMITS)
THREE_LIMIT = 12
GAIN = 4
"""The measures are multiplied by this, which keeps their sums clear of the rounding of the decay."""
INPUTS = (*SUMS, "p_wave", "p_distance", "distance")
"""The last three are the usual P wave's size, and how far the P waves and the complexes stray, over the usual size."""
_LIMITS = tuple(LIMITS.values())

ATRIA_STATE = [
    *integers("kept", KEPT),
    *integers("unevenness_sums", len(SUMS)),
    *integers("atria_inputs", len(INPUTS)),
    *integers("atria_scores", 1),
]


@compiled()
def follow_interval(s: Any, interval: int, counts: bool) -> None:
    sums, kept = s.unevenness_sums, s.kept
    sums -= sums >> DECAY_SHIFT
    if not counts:
        sums[1] += ONE
        return
    if not sums[0]:
        kept[:] = interval
    step = abs(interval - kept[0])
    novelty = three_novelty = THREE_LIMIT
    for n in range(KEPT):
        novelty = min(novelty, abs(interval - kept[n]))
        three_novelty = novelty if n < 3 else three_novelty
    bend, pair_step = abs(interval - 2 * kept[0] + kept[1]), abs(interval + kept[0] - kept[1] - kept[2])
    sums[0] += ONE
    sums[2] += interval
    sums[3] += GAIN * three_novelty
    for n, measure in enumerate((step, step, step, abs(interval - kept[1]), bend, pair_step, novelty)):
        sums[4 + n] += GAIN * min(measure, _LIMITS[n])
    for n in range(KEPT - 1, 0, -1):
        kept[n] = kept[n - 1]
    kept[0] = interval


@compiled()
def judge_atria(s: Any, network: Ints, inputs: int) -> None:
    """The caller has set the inputs that follow the sums. The network takes the first so many."""
    for n, total in enumerate(s.unevenness_sums):
        s.atria_inputs[n] = log_scale(total + ONE)
    evaluate_each(network, s.atria_inputs[:inputs], s.atria_scores)
