"""The heart-rate estimator: its stages, and the queues that let them work at the same time.

    i --+--> tracker --> envelope --+--> queue --> beat detector --> backlog --+--> fusion --> o
        |                           +--> correlator --> peak search ----------+
        +--> watch -----------------------------------------------------------+

    with rhythm:   queue --> second queue -----------+--> rhythm --> label, hrv, event
                   beat detector --> second backlog -+

The tracker takes the same time for every sample. The detector is faster on average, but stops for a while at each
peak, as fusion does at each reading.

That is the method `fused`. `beats` has no correlator, and `lean` also has a running mean for its tracker.
`correlation` takes its rate from the peak search alone, and `classic` does so without the envelope.

The settings of a `tunable` estimator go round the queues, and meet their sample again at the stage that uses them.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring

from pulsegate_models.rate.beats import REPORT
from pulsegate_models.rate.estimator import QUEUE_SAMPLES, EstimatorParams
from pulsegate_models.rate.peaks import ClassicPeaksParams
from pulsegate_models.rate.running_mean import RunningMeanParams
from pulsegate_models.rhythm.core import BEAT_FIELDS, SIGNAL
from pulsegate_models.rhythm.faults import FAULT
from pulsegate_models.rhythm.words import FLAGS, SOURCES, STREAMS
from pulsegate_models.signals import SAMPLE, State
from pulsegate_models.words import Layout

from ..dsp.correlator import Correlator
from ..parts import every, magnitude, register
from ..queue import Queue, SlowQueue
from ..rhythm.core import Rhythm
from ..rhythm.faults import fault_of
from ..streams import StreamCore, fork, handshake, join, moves, payload_of, registered, stream_of, tap
from .beats import BeatDetector
from .envelope import Envelope
from .fusion import Fusion
from .peaks import ClassicPeaks, FirstPeak
from .running_mean import RunningMean
from .tracker import Tracker
from .watch import Watch


class Estimator(StreamCore[EstimatorParams]):
    """The heart rate of an ECG, with its quality and whether to show it.

    i      in   A sample at 200 Hz: the ADC's `code`, and `lead_off`. If `params.tunable`, also the settings.
    o      out  A reading for every `hop` samples: `bpm`, `quality` and `state`.
    trace  out  Valid for one cycle: each sample less its baseline.
    beat   out  Valid for one cycle: each beat's time and interval. Only if `params.detects_beats`.

    With `params.has_rhythm`, each valid for one cycle:

    label  out  Each beat's class, width and interval.
    hrv    out  Six sums at the end of each minute.
    event  out  Each change of a flag.

    A reading follows the last sample of its hop within `params.latency` cycles. One that is not taken holds up the
    samples, once the queues have filled. `params.timing_contract` gives the lowest clock.
    """

    trace: stream.Interface
    beat: stream.Interface
    label: stream.Interface
    hrv: stream.Interface
    event: stream.Interface

    def __init__(self, params: EstimatorParams) -> None:
        super().__init__(params)
        self.followed_a_hop = Signal()
        """For an outer core, a strobe: the findings so far are those of whole hops, and one more than before."""

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        offered = stream_of(SAMPLE).create()
        m.d.comb += [offered.payload[name].eq(self.i.payload[name]) for name in SAMPLE]
        # A front end's codes come unevenly. Storing one that is early spares `heart-rate` a copy of its settings.
        codes = registered(m, offered) if p.tunable else offered

        m.submodules.watch = watch = Watch(p.watch)
        m.submodules.tracker = tracker = RunningMean(RunningMeanParams()) if p.is_lean else Tracker(p.tracker)
        fork(m, codes, watch.i, tracker.i)
        m.d.comb += [watch.i.payload.eq(codes.payload), tracker.i.payload.code.eq(codes.payload.code)]
        tap(m, tracker.o, self.trace)
        # A hop's state waits here for its reading, while the watch goes on with the next hop.
        watched = registered(m, watch.o)

        if p.is_classic:
            samples, level = tracker.o, magnitude(tracker.o.payload.cleaned)
        else:
            m.submodules.envelope = envelope = Envelope(p.envelope)
            wiring.connect(m, tracker.o, envelope.i)
            samples, level = envelope.o, envelope.o.payload.level

        takers: list[stream.Interface] = []  # of `samples`
        periods = self._correlate(m, level, takers) if p.correlates else None
        if p.detects_beats:
            faults = self._faults(m, codes, tracker) if p.has_rhythm else None
            self._fuse(m, self._detect(m, samples, faults, takers), watched, periods)
        elif periods is not None:
            # A fault that the watch has seen overrules the peak search.
            join(m, self.o, watched, periods)
            m.d.comb += self.o.payload.eq(periods.payload)
            with m.If(watched.payload.state != State.GOOD):
                m.d.comb += self.o.payload.state.eq(watched.payload.state)
        fork(m, samples, *takers)

        if p.tunable:
            self._tune(m, offered, m.submodules.detector.i, m.submodules.fusion.i)
        else:
            handshake(m, self.i, offered)
        return m

    def _tune(
        self, m: Module, codes: stream.Interface, detector: stream.Interface, fusion: stream.Interface
    ) -> None:
        """Passes the samples on as `codes`, and holds the settings for the stages that use them.

        One set is held, so the last sample of a hop waits until fusion has made the reading of the hop before. At the
        pace of the timing contract, fusion has done so.
        """
        p, word = self.params, self.i.payload
        # `held` follows the input until a hop ends, and then stands still until fusion and rhythm are done with it.
        held = register(payload_of(p.tuning))
        for_fusion = Signal()
        for_rhythm = Signal(name="for_rhythm") if p.has_rhythm else Const(0)
        holding = for_fusion | for_rhythm
        ends_hop = every(m, p.hop, moves(self.i), "taken_in_hop")
        with m.If(~(ends_hop & holding)):
            handshake(m, self.i, codes)
        with m.If(~holding):
            m.d.sync += [held[name].eq(word[name]) for name in p.tuning]
            m.d.sync += for_fusion.eq(ends_hop & moves(self.i))
        with m.Elif(fusion.payload.due & moves(fusion)):
            m.d.sync += for_fusion.eq(0)
        m.d.comb += [fusion.payload[name].eq(held[name]) for name in p.fusing.tuning]
        if p.has_rhythm:
            rhythm = m.submodules.rhythm.i
            with m.If(~holding):
                m.d.sync += for_rhythm.eq(ends_hop & moves(self.i))
            with m.Elif(rhythm.payload.tune & moves(rhythm)):
                m.d.sync += for_rhythm.eq(0)
            m.d.comb += [rhythm.payload[name].eq(held[name]) for name in p.following.tuning]

        # The detector passes the end of a hop before fusion does, and so while its settings are held.
        detecting = register(payload_of(p.beats.tuning))
        started = Signal()
        detector_ends_hop = every(m, p.hop, moves(detector), "detected_in_hop")
        with m.If(~started):
            m.d.sync += [detecting[name].eq(word[name]) for name in p.beats.tuning]
            m.d.sync += started.eq(self.i.valid)
        with m.Elif(detector_ends_hop & moves(detector)):
            m.d.sync += [detecting[name].eq(held[name]) for name in p.beats.tuning]
        m.d.comb += [detector.payload[name].eq(detecting[name]) for name in p.beats.tuning]

    def _correlate(self, m: Module, level: Value, takers: list[stream.Interface]) -> stream.Interface:
        """Gives the stream of the rates that the correlation's peaks stand for."""
        p = self.params
        m.submodules.correlator = correlator = Correlator(p.correlator)
        m.submodules.peaks = peaks = (
            ClassicPeaks(p.peaks) if isinstance(p.peaks, ClassicPeaksParams) else FirstPeak(p.peaks)
        )
        m.d.comb += correlator.i.payload.sample.eq(level)
        wiring.connect(m, correlator.o, peaks.i)
        takers.append(correlator.i)
        return peaks.o

    def _faults(self, m: Module, codes: stream.Interface, tracker: StreamCore[Any]) -> Value:
        """The fault of the sample that the envelope gives. It passes the two filters in step with its sample."""
        faults = fault_of(m, codes)
        # The running mean holds no sample.
        for name, stage in (("tracked", tracker), ("enveloped", m.submodules.envelope))[
            self.params.is_lean :
        ]:
            within = register(len(faults), f"{name}_faults")
            with m.If(moves(stage.i)):
                m.d.sync += within.eq(faults)
            faults = within
        return faults

    def _detect(
        self, m: Module, samples: stream.Interface, faults: Value | None, takers: list[stream.Interface]
    ) -> stream.Interface:
        """Gives the stream of the detector's reports."""
        enveloped = self.params.envelope.o
        m.submodules.queue = queue = Queue(
            Layout(**enveloped, **{} if faults is None else {"fault": FAULT}), QUEUE_SAMPLES
        )
        m.submodules.detector = detector = BeatDetector(self.params.beats)
        m.d.comb += queue.i.payload.eq(samples.payload if faults is None else Cat(samples.payload, faults))
        m.d.comb += [detector.i.payload[name].eq(queue.o.payload[name]) for name in enveloped]
        tap(m, detector.beat, self.beat)
        takers.append(queue.i)
        if faults is None:
            handshake(m, queue.o, detector.i)
            return _with_backlog(m, detector.o)

        # Each has a backlog of its own, so that neither waits while the other works.
        to_fusion = stream_of(REPORT).create(path=("to_fusion",))
        to_rhythm = stream_of(REPORT).create(path=("to_rhythm",))
        fork(m, detector.o, to_fusion, to_rhythm)
        m.d.comb += [reports.payload.eq(detector.o.payload) for reports in (to_fusion, to_rhythm)]
        m.submodules.signal = signal = SlowQueue(SIGNAL, 2 * QUEUE_SAMPLES)
        fork(m, queue.o, detector.i, signal.i)
        m.d.comb += signal.i.payload.wave.eq(queue.o.payload.cleaned >> 1)
        m.d.comb += signal.i.payload.fault.eq(queue.o.payload.fault)
        self._follow(m, signal.o, _with_backlog(m, to_rhythm))
        return _with_backlog(m, to_fusion)

    def _follow(self, m: Module, signal: stream.Interface, reports: stream.Interface) -> None:
        """Each sample meets its report at the rhythm core, whose findings leave by their kind."""
        m.submodules.rhythm = rhythm = Rhythm(self.params.following)
        join(m, rhythm.i, signal, reports)
        m.d.comb += [rhythm.i.payload[name].eq(signal.payload[name]) for name in SIGNAL]
        m.d.comb += [rhythm.i.payload[name].eq(reports.payload[name]) for name in BEAT_FIELDS]
        # A sample's findings follow it, and are all out when the next is taken.
        ends_hop = every(m, self.params.hop, moves(rhythm.i), "followed_in_hop")
        has_ended = Signal()
        with m.If(moves(rhythm.i)):
            m.d.sync += has_ended.eq(ends_hop)
            m.d.comb += self.followed_a_hop.eq(has_ended)
        if self.params.tunable:
            m.d.comb += rhythm.i.payload.tune.eq(ends_hop)

        finding = rhythm.o.payload
        flags = dict(zip(FLAGS, finding.flags, strict=True))
        m.d.comb += rhythm.o.ready.eq(1)
        for port, (kind, layout) in STREAMS.items():
            out = getattr(self, port)
            m.d.comb += out.valid.eq(rhythm.o.valid & (finding.kind == kind))
            for name in layout:
                m.d.comb += out.payload[name].eq(
                    flags[name] if name in flags else finding[SOURCES.get(name, name)]
                )

    def _fuse(
        self,
        m: Module,
        reports: stream.Interface,
        watched: stream.Interface,
        periods: stream.Interface | None,
    ) -> None:
        """Every report goes to the fusion core. The last of a hop waits for the other streams."""
        m.submodules.fusion = fusion = Fusion(self.params.fusing)
        evidence = fusion.i.payload
        due = every(m, self.params.hop, moves(fusion.i), "since_hop")
        # Passing over the correlator at the first hop puts its readings one hop behind, so none is waited for.
        has_period = Signal(init=periods is not None and not self.params.period_lags)
        with m.If(~due):
            handshake(m, reports, fusion.i)
        with m.Elif(~has_period):
            join(m, fusion.i, reports, watched)
        if periods is not None:
            with m.Else():
                join(m, fusion.i, reports, watched, periods)
                m.d.comb += [evidence[name].eq(periods.payload[name]) for name in ("bpm", "quality")]
            with m.If(due & moves(fusion.i)):
                m.d.sync += has_period.eq(1)
        m.d.comb += [
            evidence[name].eq(reports.payload[name]) for name in self.params.fusion.i if name in REPORT
        ]
        m.d.comb += [evidence.due.eq(due), evidence.state.eq(watched.payload.state)]
        wiring.connect(m, fusion.o, wiring.flipped(self.o))


def _with_backlog(m: Module, reports: stream.Interface) -> stream.Interface:
    """The same reports, from a queue that needs no memory: those without a beat are all alike, so they are counted.

    A beat waits until the count has run down. While `found` is low, the other fields mean nothing and may change.
    """
    queued = stream.Signature(reports.payload.shape()).create(path=("queued",))
    backlog = Signal(range(QUEUE_SAMPLES + 1))
    found, is_empty, is_full = reports.payload.found, backlog == 0, backlog[-1]
    m.d.comb += [
        queued.payload.eq(reports.payload),
        queued.payload.found.eq(is_empty),
        queued.valid.eq(~is_empty | (reports.valid & found)),
        reports.ready.eq(Mux(found, is_empty & queued.ready, ~is_full)),
    ]
    enters, leaves = moves(reports) & ~found, moves(queued) & ~is_empty
    with m.If(enters != leaves):
        m.d.sync += backlog.eq(backlog + Mux(leaves, -1, 1))
    return queued
