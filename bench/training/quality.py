"""Trains the fusion core's network, which says how likely the rate of the detector's beats is to be right."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pulsegate.rate.scoring import is_right
from pulsegate_models.dsp.network import OUTPUT_SHIFT, UNIT_SHIFT, Network
from pulsegate_models.rate.beats import BeatDetectorModel
from pulsegate_models.rate.estimator import evidence
from pulsegate_models.rate.fusion import INPUTS, FusionModel
from pulsegate_models.signals import BPM_FRACTION, State

from ..rate.hard_signals import KINDS
from ..rate.references import CALM_BPM
from .clips import ESTIMATOR, Clip
from .fitting import Examples, Fit

UNITS, STEPS, DECAY = 39, 40_000, 3e-6
QUALITY_ONE = 13
"""Hundredths of quality for each factor of e in the odds on a right reading."""
IMPORTANCE = dict.fromkeys(KINDS, (1.0, 3.0)) | {
    "mitdb": (12.0, 2.0),
    "svdb": (6.0, 1.0),
    "icu": (3.0, 1.0),
    "cudb": (2.5, 3.0),
    "mitdb, second": (1.0, 1.5),
    "noisy": (1.0, 2.6),
    "noise": (1.0, 2.0),
    "p waves": (1.0, 3.0),
    "plain": (5.0, 1.0),
    "triangles": (4.0, 1.0),
    "tall t": (4.0, 2.0),
    "tachycardia": (1.5, 0.5),
    "narrow QRS": (2.0, 3.0),
    "bigeminy": (4.0, 2.0),
    "standstill": (1.0, 4.0),
}
"""Of a right and of a wrong reading, by the kind of clip."""
FALSELY_CALM, RACING = 4.0, 0.3
"""The importance of a second of ventricular rhythm that reads calm, and of one that reads fast but has no reference."""
FAST_BPM, FAST_AND_RIGHT = 150, 3.0
"""To withhold a right reading of a tachycardia is so much worse than to withhold another."""
WITHOUT_CORRELATOR = 0.3
"""Each example counts this much more with the correlator silent, as it is in the method `beats`."""
SILENT = Network(dict.fromkeys(INPUTS, (0,)), (0,), (0,))
"""Any network will do to collect examples, since its inputs do not depend on its answers."""
EAGER_SCORE, EAGER_IMPORTANCE = 24, 0.1
"""The detector is seldom fooled by the P waves that it learned from, so a copy that scores higher stands in."""
_PERIOD = [INPUTS.index("period_agrees"), INPUTS.index("period_differs")]


def _examples(clip: Clip, detector: Network) -> Examples:
    reports = BeatDetectorModel(ESTIMATOR.beats, detector).process(clip.enveloped)
    model = FusionModel(ESTIMATOR.fusing, SILENT)
    readings = model.process(evidence(ESTIMATOR, reports, clip.periods))
    bpm = readings["bpm"] / (1 << BPM_FRACTION)
    right, falsely_calm = is_right(bpm, clip.bpm), clip.racing & (bpm < CALM_BPM)
    racing = clip.racing & ~falsely_calm & np.isnan(clip.bpm)
    importance = np.select(
        [falsely_calm, racing], [FALSELY_CALM, RACING], np.where(right, *IMPORTANCE.get(clip.kind, (1, 1)))
    )
    importance *= np.where(right & (clip.bpm > FAST_BPM), FAST_AND_RIGHT, 1)
    judged = np.isin(readings["state"], [State.GOOD, State.NOISY]) & (clip.racing | np.isfinite(clip.bpm))
    return Examples(
        model.judgements[judged].astype(np.int16),
        (right | racing)[judged].astype(np.float32),
        importance[judged],
    )


def _eager(detector: Network) -> Network:
    return Network(
        weights={name: (*row, 0) for name, row in detector.weights.items()},
        biases=(*detector.biases, EAGER_SCORE << UNIT_SHIFT),
        gains=(*detector.gains, 1 << OUTPUT_SHIFT),
    )


def train_quality(clips: Sequence[Clip], detector: Network, chance: Generator) -> Network:
    eager = _eager(detector)
    fooled = Examples.joined(
        [_examples(clip, eager) for clip in clips if clip.kind in ("standstill", "p waves")]
    )
    fooled = replace(fooled, importance=EAGER_IMPORTANCE * fooled.importance * (fooled.labels == 0))
    heard = Examples.joined([fooled, *(_examples(clip, detector) for clip in clips)])
    silent = replace(heard, inputs=heard.inputs.copy(), importance=WITHOUT_CORRELATOR * heard.importance)
    silent.inputs[:, _PERIOD] = 0
    examples = Examples.joined([heard, silent])
    fit = Fit(examples, INPUTS, UNITS, QUALITY_ONE, DECAY, chance)
    fit.train(examples, STEPS)
    return fit.rounded(examples, STEPS // 25)
