"""The heart-rate estimator."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.rate.peaks import ClassicPeaksParams
from pulsegate_models.rate.signals import State

from ..dsp.correlator import Correlator
from ..parts import magnitude
from ..streams import StreamCore, fork, handshake, join, tap
from .envelope import Envelope
from .peaks import ClassicPeaks, FirstPeak
from .tracker import Tracker
from .watch import Watch


class Estimator(StreamCore[EstimatorParams]):
    """One reading for every `hop` samples. Samples are held off while a reading waits."""

    trace: Any

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.watch = watch = Watch(p.watch)
        m.submodules.tracker = tracker = Tracker(p.tracker)
        m.submodules.correlator = correlator = Correlator(p.correlator)
        m.submodules.peaks = peaks = (
            ClassicPeaks(p.peaks) if isinstance(p.peaks, ClassicPeaksParams) else FirstPeak(p.peaks)
        )

        fork(m, self.i, watch.i, tracker.i)
        m.d.comb += [watch.i.payload.eq(self.i.payload), tracker.i.payload.code.eq(self.i.payload.code)]
        tap(m, tracker.o, self.trace)
        if p.is_classic:
            handshake(m, tracker.o, correlator.i)
            m.d.comb += correlator.i.payload.sample.eq(magnitude(tracker.o.payload.cleaned))
        else:
            m.submodules.envelope = envelope = Envelope(p.envelope)
            wiring.connect(m, tracker.o, envelope.i)
            handshake(m, envelope.o, correlator.i)
            m.d.comb += correlator.i.payload.sample.eq(envelope.o.payload.level)
        wiring.connect(m, correlator.o, peaks.i)

        join(m, self.o, watch.o, peaks.o)
        m.d.comb += self.o.payload.eq(peaks.o.payload)
        with m.If(watch.o.payload.state != State.GOOD):
            m.d.comb += self.o.payload.state.eq(watch.o.payload.state)
        return m
