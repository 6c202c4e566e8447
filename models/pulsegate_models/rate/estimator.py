"""The heart-rate estimator: ADC samples in, one reading for each hop out.

`classic` is Chen's method, kept with its fault. A rectified signal has a mean, whose correlation falls steadily with
the lag. In noise that slope outweighs the beats, so both searches stop at their first lags, 60 and 120, which reads as
200 bpm with a perfect quality. `correlation` takes the mean off the envelope first.

Where the estimator is `tunable`, the last sample of a hop carries the settings that count: the thresholds for that
hop's reading, the rhythm's limits from then on, and the least amplitude for the peaks that are judged in the next hop.
The first hop has the least amplitude of the first sample.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core import Model, StreamParams
from ..dsp.correlator import CorrelatorModel, CorrelatorParams, correlation_reference
from ..rhythm.core import BEAT_FIELDS, RhythmModel, RhythmParams, streams_of
from ..rhythm.faults import FaultFinder
from ..rhythm.words import STREAMS
from ..signals import READING, SAMPLE, SAMPLE_RATE, State
from ..timing import TimingContract
from ..words import Ints, Layout, Words
from .beats import REPORT, BeatDetectorModel, BeatDetectorParams
from .envelope import EnvelopeModel, EnvelopeParams, envelope_reference, magnitude
from .fusion import FusionModel, FusionParams
from .peaks import (
    ClassicPeaksModel,
    ClassicPeaksParams,
    FirstPeakModel,
    FirstPeakParams,
    lag_reference,
)
from .running_mean import RunningMeanModel, RunningMeanParams
from .tracker import TrackerModel, TrackerParams, tracker_reference
from .watch import WatchModel, WatchParams

METHODS = ("fused", "correlation", "classic", "beats", "lean")
BEAT_METHODS = ("fused", "beats", "lean")
"""Those that take their rate from detected beats."""
QUEUE_SAMPLES = 128
"""How far the beat detector may fall behind the input, and fusion behind the detector."""
_RECOVERY = 60
"""Samples after a fault in which the filters still ring with it."""
_STALEST_PERIOD = 2 * SAMPLE_RATE


@dataclass(frozen=True, kw_only=True)
class EstimatorParams(StreamParams):
    method: str = "fused"
    """`fused`, `beats`, `lean`, `correlation` or `classic`. Only the first three find beats and suit `heart-rate`."""
    hop: int = SAMPLE_RATE
    """Samples at 200 Hz from one reading to the next."""
    tracker: TrackerParams = field(default_factory=TrackerParams)
    """Not used by `lean`."""
    envelope: EnvelopeParams = field(default_factory=EnvelopeParams)
    """Not used by `classic`."""
    least_amplitude: int = BeatDetectorParams.least_amplitude
    """A smaller peak is no beat. In quarter codes: 72 is 0.046 mV."""
    fusion: FusionParams = field(default_factory=FusionParams)
    with_rhythm: bool = False
    """Include the `rhythm` core, if the method finds beats."""
    rhythm: RhythmParams = field(default_factory=RhythmParams)
    tunable: bool = False
    """Whether `least_amplitude`, the thresholds and the rhythm's limits are inputs. The method must find beats."""

    DECIDES = ("fusion.tunable", "rhythm.tunable", "rhythm.intervals")

    def check(self) -> None:
        self.require_choice("tunable", (False, True))
        self.require_choice("with_rhythm", (False, True))
        self.require_choice("method", BEAT_METHODS if self.tunable else METHODS)
        self.require_range("hop", 1, 65535)
        if self.detects_beats:
            self.beats.check()

    @property
    def detects_beats(self) -> bool:
        """Whether there is a beat detector, with fusion behind it. Otherwise the rate is the correlator's."""
        return self.method in BEAT_METHODS

    @property
    def has_rhythm(self) -> bool:
        return self.with_rhythm and self.detects_beats

    @cached_property
    def following(self) -> RhythmParams:
        """`rhythm`, as it is built."""
        return replace(self.rhythm, tunable=self.tunable, intervals=False)

    @property
    def is_lean(self) -> bool:
        return self.method == "lean"

    @property
    def correlates(self) -> bool:
        return self.method not in ("beats", "lean")

    @property
    def beats(self) -> BeatDetectorParams:
        return BeatDetectorParams(
            least_amplitude=self.least_amplitude, delay=self.envelope.delay, tunable=self.tunable
        )

    @property
    def fusing(self) -> FusionParams:
        """`fusion`, as it is built."""
        return replace(self.fusion, tunable=self.tunable)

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
        """No rate is shown until a fault has left the window, since the beats that it hid would be missing."""
        settle = self.correlator.window * self.correlator.decimation
        recover = max(self.fusion.window + _RECOVERY - settle, 0) if self.detects_beats else 0
        return WatchParams(hop=self.hop, settle=settle, recover=recover)

    @property
    def period_lags(self) -> bool:
        """Whether fusion takes the correlator's reading of the hop before, which it need not wait for."""
        return self.hop <= _STALEST_PERIOD

    @cached_property
    def tuning(self) -> Layout:
        """The fields that `i` has besides the sample."""
        if not self.tunable:
            return Layout()
        parts = [
            (self.beats.tuning, "and holds for the next hop"),
            (self.fusing.tuning, "for that hop's reading"),
        ]
        parts += [(self.following.tuning, "and holds from then on")] * self.has_rhythm
        return Layout(
            **{
                name: replace(each, meaning=f"{each.meaning}. It is read at the last sample of a hop, {use}")
                for part, use in parts
                for name, each in part.items()
            }
        )

    @property
    def i(self) -> Layout:
        return Layout(**SAMPLE, **self.tuning)

    @property
    def o(self) -> Layout:
        return READING

    @property
    def taps_out(self) -> dict[str, Layout]:
        findings = {name: layout for name, (_, layout) in STREAMS.items() if self.has_rhythm}
        return {"trace": self.tracker.o} | (self.beats.taps_out if self.detects_beats else {}) | findings

    @property
    def latency(self) -> int:
        """After the last sample, the longer of a correlation and a full queue, and then the reading."""
        correlating = self.correlator.latency + self.peaks.latency if self.correlates else 0
        detecting = QUEUE_SAMPLES * self.beats.mean_cycles + self.beats.latency if self.detects_beats else 0
        last = self.fusion.latency if self.detects_beats else self.correlator.fft.size
        last += QUEUE_SAMPLES * self.rhythm.mean_cycles * self.has_rhythm
        return self.tracker.latency + self.envelope.latency + max(correlating, detecting) + last

    @property
    def timing_contract(self) -> TimingContract:
        """The slowest stage sets the pace. The pauses of one reach the input only if the first stages can outrun it."""
        steady = [] if self.is_lean else [self.tracker.timing_contract.pace]
        steady += [] if self.is_classic else [self.envelope.timing_contract.pace]
        paces, pauses = list(steady), []
        if self.correlates:
            paces.append(self.correlator.timing_contract.pace)
            if paces[-1] > max(steady):
                pauses.append(self.correlator.timing_contract.longest_stall + self.peaks.latency)
        if self.detects_beats:
            # Readings may take half of fusion's time, and beats the rest.
            paces += [self.beats.mean_cycles, math.ceil(2 * self.fusion.latency / self.hop)]
            if max(paces) > max(steady):
                pauses += [self.beats.latency, self.fusion.latency, self.rhythm.latency * self.has_rhythm]
        return TimingContract(
            rate_hz=SAMPLE_RATE, pace=max(paces), longest_stall=max(steady) - 1 + sum(pauses)
        )


class EstimatorModel(Model[EstimatorParams]):
    def __init__(self, params: EstimatorParams) -> None:
        super().__init__(params)
        self._watch = WatchModel(params.watch)
        self._tracker = (
            RunningMeanModel(RunningMeanParams()) if params.is_lean else TrackerModel(params.tracker)
        )
        self._envelope = None if params.is_classic else EnvelopeModel(params.envelope)
        self._correlator = CorrelatorModel(params.correlator)
        peaks = params.peaks
        self._peaks = (
            ClassicPeaksModel(peaks) if isinstance(peaks, ClassicPeaksParams) else FirstPeakModel(peaks)
        )
        if params.detects_beats:
            self._beats, self._fusion = BeatDetectorModel(params.beats), FusionModel(params.fusing)
        self._rhythm = RhythmModel(params.following) if params.has_rhythm else None
        self._faults = FaultFinder()
        self._taken, self._period = 0, READING.words()
        self._held = params.i.words()[:0]
        """The sample whose settings the detector has in the hop under way; none before the first."""

    def _advance(self, table: Ints) -> dict[str, Words]:
        samples = self.params.i.from_table(table)
        watched = self._watch.process(samples)
        cleaned = self._tracker.process(samples["code"])
        enveloped = self._envelope.process(cleaned) if self._envelope else None
        level = magnitude(cleaned) if enveloped is None else enveloped["level"]
        if self.params.correlates:
            readings = self._peaks.readings(self._correlator.correlations(level))
        else:
            readings = READING.words(state=watched)
        if not self.params.detects_beats:
            readings["state"] = np.where(watched == State.GOOD, readings["state"], watched)
            return {"o": readings, "trace": cleaned}

        detected = self._beats.run(self._detector_input(np.asarray(enveloped), samples))
        if self.params.period_lags:
            readings, self._period = np.split(np.concatenate([self._period, readings]), [len(readings)])
        readings["state"] = watched
        words = evidence(self.params, detected["o"], readings, self._taken)
        for name in self._fusion.params.tuning:
            words[name] = samples[name]
        fused = self._fusion.process(words)
        outputs = {"o": fused, "trace": cleaned, "beat": detected["beat"]}
        if self._rhythm:
            rhythm, hop = self._rhythm.params, self.params.hop
            limits = {name: samples[name] for name in rhythm.tuning}
            limits |= {"tune": (self._taken + 1 + np.arange(len(table))) % hop == 0} if limits else {}
            followed = rhythm_input(rhythm, cleaned, detected["o"], fault=self._faults.of(samples), **limits)
            outputs |= streams_of(self._rhythm.process(followed))
        self._taken += len(table)
        return outputs

    def _detector_input(self, enveloped: Words, samples: Words) -> Words:
        """Each sample with the detector's settings, which are those of the sample that ended the hop before."""
        if not self.params.tunable:
            return enveloped
        hop, detector = self.params.hop, self._beats.params
        into_hop = self._taken % hop
        under_way = self._held if self._taken else samples[:1]
        by_hop = np.concatenate([under_way, samples[hop - 1 - into_hop :: hop]])
        self._held = by_hop[-1:]
        held = by_hop[(into_hop + np.arange(len(samples))) // hop]
        return detector.i.words(
            **{name: (held if name in detector.tuning else enveloped)[name] for name in detector.i}
        )


def evidence(params: EstimatorParams, reports: Words, readings: Words, taken: int = 0) -> Words:
    """Fusion's input: the detector's report on each sample, with one of these readings at the end of each hop."""
    layout, hop = params.fusing.i, params.hop
    words = layout.words(**{name: reports[name] for name in layout if name in REPORT})
    due = words[hop - 1 - taken % hop :: hop]
    due["due"] = 1
    for name in READING:
        due[name] = readings[name]
    return words


def rhythm_input(params: RhythmParams, cleaned: Ints, reports: Words, **others: ArrayLike) -> Words:
    """Each sample's signal, with the detector's report on it."""
    return params.i.words(wave=cleaned >> 1, **{name: reports[name] for name in BEAT_FIELDS}, **others)


def lags_reference(params: EstimatorParams, codes: Ints) -> list[int | None]:
    """The lag of the correlation's peak at each hop, with every step in floating point."""
    cleaned = tracker_reference(params.tracker, codes)
    level = np.abs(cleaned) if params.is_classic else envelope_reference(params.envelope, cleaned)
    windows = CorrelatorModel(params.correlator).windows(level)
    return [lag_reference(params.peaks, correlation_reference(params.correlator, w)) for w in windows]
