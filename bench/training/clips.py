"""A stretch of signal with what is known of it, as the beat detector and the fusion core receive it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from pulsegate.rate.scoring import rate_from_beats
from pulsegate_models.dsp.correlator import CorrelatorModel
from pulsegate_models.rate.envelope import EnvelopeModel
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.rate.peaks import FirstPeakModel, FirstPeakParams
from pulsegate_models.rate.running_mean import RunningMeanModel, RunningMeanParams
from pulsegate_models.rate.tracker import TrackerModel
from pulsegate_models.rate.watch import WatchModel
from pulsegate_models.signals import READING, SAMPLE_RATE
from pulsegate_models.words import Floats, Words

from ..rate.references import Spans
from ..rate.routes import converted

ESTIMATOR = EstimatorParams()
ROUTES = {"digital": 0.46, "lean": 0.13, "analogue 50": 0.11, "analogue 60": 0.11, "ad8232": 0.19}
"""The ways by which a signal reaches the detector, and the share of the made-up clips that takes each."""


@dataclass
class Clip:
    kind: str
    enveloped: Words
    """The detector's input."""
    periods: Words
    """For each second: the correlator's reading that the fusion core gets, with the watch's state."""
    delay_s: float
    """Of the front end."""
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    unlabelled: Spans = field(default_factory=list)
    """Where `beats_s` says nothing."""
    bpm: Floats = field(default_factory=lambda: np.empty(0))
    """For each second: the true rate, 0 where no rate may be shown, and NaN where it is not known."""
    racing: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))
    """For each second: whether a rate under 100 would be falsely calm."""
    classes: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=str))
    """For each beat, where that is known: N, S, V or nothing."""
    fibrillates: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))
    """For each beat: whether the atria do."""
    rhythms: list[tuple[float, str]] = field(default_factory=list)
    """Where the beats are not known: when each rhythm starts, and its name."""

    @property
    def time_s(self) -> Floats:
        return np.arange(1.0, len(self.periods) + 1)


def any_route(chance: Generator) -> str:
    return str(chance.choice(list(ROUTES), p=list(ROUTES.values())))


def played(
    kind: str,
    millivolts: Floats,
    fs: float,
    beats_s: Floats | None = None,
    route: str = "digital",
    *,
    correlate: bool = True,
) -> Clip:
    """Run the stages that have no network. With `beats_s`, every beat of the signal is known."""
    samples, delay_s = converted(millivolts, fs, route)
    samples = samples[: len(samples) // SAMPLE_RATE * SAMPLE_RATE]
    baseline = RunningMeanModel(RunningMeanParams()) if route == "lean" else TrackerModel(ESTIMATOR.tracker)
    enveloped = EnvelopeModel(ESTIMATOR.envelope).process(baseline.process(samples["code"]))
    periods = READING.words(state=WatchModel(ESTIMATOR.watch).process(samples))
    if correlate and route != "lean":
        correlations = CorrelatorModel(ESTIMATOR.correlator).correlations(enveloped["level"])
        readings = FirstPeakModel(FirstPeakParams()).readings(correlations)
        for name in ("bpm", "quality"):
            periods[name][1:] = readings[name][:-1]

    compact = enveloped.astype([(name, np.int16) for name in ESTIMATOR.envelope.o])
    clip = Clip(kind, compact, periods, delay_s)
    clip.racing = np.zeros(len(periods), dtype=bool)
    if beats_s is None:
        clip.bpm, clip.unlabelled = np.full(len(periods), np.nan), [(-np.inf, np.inf)]
    else:
        clip.beats_s, clip.bpm = beats_s, np.nan_to_num(rate_from_beats(beats_s, clip.time_s))
    return clip
