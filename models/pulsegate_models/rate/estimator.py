"""The heart-rate estimator: ADC samples in, one reading for each hop out."""

from dataclasses import dataclass, field

import numpy as np

from ..core import Model, StreamParams
from ..dsp.correlator import CorrelatorModel, CorrelatorParams, correlation_reference
from ..words import Ints, Layout, Words
from .envelope import EnvelopeModel, EnvelopeParams, envelope_reference, magnitude
from .peaks import (
    ClassicPeaksModel,
    ClassicPeaksParams,
    FirstPeakModel,
    FirstPeakParams,
    lag_reference,
)
from .signals import READING, SAMPLE, SAMPLE_RATE, State
from .tracker import TrackerModel, TrackerParams, tracker_reference
from .watch import WatchModel, WatchParams

METHODS = ("correlation", "classic")


@dataclass(frozen=True, kw_only=True)
class EstimatorParams(StreamParams):
    method: str = "correlation"
    hop: int = SAMPLE_RATE
    """Samples from one reading to the next."""
    tracker: TrackerParams = field(default_factory=TrackerParams)
    envelope: EnvelopeParams = field(default_factory=EnvelopeParams)
    """Not used by `classic`."""

    def check(self) -> None:
        self.require_choice("method", METHODS)
        self.require_range("hop", 1, 65535)

    @property
    def is_classic(self) -> bool:
        return self.method == "classic"

    @property
    def correlator(self) -> CorrelatorParams:
        if self.is_classic:
            return CorrelatorParams(hop=self.hop)
        return CorrelatorParams(hop=self.hop, decimation=FirstPeakParams.decimation, remove_mean=True)

    @property
    def peaks(self) -> ClassicPeaksParams | FirstPeakParams:
        return ClassicPeaksParams() if self.is_classic else FirstPeakParams()

    @property
    def watch(self) -> WatchParams:
        return WatchParams(hop=self.hop, settle=self.correlator.window * self.correlator.decimation)

    @property
    def i(self) -> Layout:
        return SAMPLE

    @property
    def o(self) -> Layout:
        return READING

    @property
    def taps_out(self) -> dict[str, Layout]:
        return {"trace": self.tracker.o}

    @property
    def latency(self) -> int:
        parts = (self.tracker, self.envelope, self.correlator, self.peaks)
        return sum(part.latency for part in parts) + self.correlator.fft.size


class EstimatorModel(Model[EstimatorParams]):
    def __init__(self, params: EstimatorParams) -> None:
        super().__init__(params)
        self._watch = WatchModel(params.watch)
        self._tracker = TrackerModel(params.tracker)
        self._envelope = None if params.is_classic else EnvelopeModel(params.envelope)
        self._correlator = CorrelatorModel(params.correlator)
        peaks = params.peaks
        self._peaks = (
            ClassicPeaksModel(peaks) if isinstance(peaks, ClassicPeaksParams) else FirstPeakModel(peaks)
        )

    def _advance(self, table: Ints) -> dict[str, Words]:
        watched = self._watch.process(SAMPLE.from_table(table))
        cleaned = self._tracker.process(table[:, 0])
        level = self._envelope.process(cleaned)["level"] if self._envelope else magnitude(cleaned)
        readings = READING.from_table(self._peaks.readings(self._correlator.correlations(level)))
        readings["state"] = np.where(watched == State.GOOD, readings["state"], watched)
        return {"o": readings, "trace": cleaned}


def lags_reference(params: EstimatorParams, codes: Ints) -> list[int | None]:
    """The lag of the correlation's peak at each hop, with every step in floating point."""
    cleaned = tracker_reference(params.tracker, codes)
    level = np.abs(cleaned) if params.is_classic else envelope_reference(params.envelope, cleaned)
    windows = CorrelatorModel(params.correlator).windows(level)
    return [lag_reference(params.peaks, correlation_reference(params.correlator, w)) for w in windows]
