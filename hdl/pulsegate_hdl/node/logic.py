"""The node's logic: state machine, rate and packets, with no pins and no sense of time.

    i --> supervisor --+--> panel
                       +--> in a session --+------------------------------------------+--> packetiser --> o
                                           +--> conditioner --> queue --> estimator --+

The supervisor leaves a tick on `i` until its answer has moved, so the later stages read its samples from there.
"""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.node.digest import DIGEST
from pulsegate_models.node.logic import FIRST_RATE_TICK, NodeLogicParams
from pulsegate_models.node.supervisor import PANEL
from pulsegate_models.signals import BPM_FRACTION, SAMPLE, State

from ..queue import Queue
from ..rate.estimator import Estimator
from ..streams import StreamCore, fork, handshake, join, moves, registered
from .conditioner import Conditioner
from .digest import digests
from .packetiser import Packetiser
from .supervisor import Supervisor

_QUEUE_SAMPLES = 256


class NodeLogic(StreamCore[NodeLogicParams]):
    """Turns ticks into packets of samples, notes and the heart rate.

    i       in    One word for each tick: the ADC's conversion, the switches, and a command or telemetry word.
    o       out   Each `byte` of the packets, with `last` on a packet's final one.
    panel   out   Strobe for each tick, as it is taken: the `state`, `led`, `buzzer` and wanted `gain`.

    A block's packets follow its last tick, and each second's reading leaves with the block after that second.
    Outside a session only the state machine works. Each session measures the rate afresh.
    """

    panel: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m, p, tick = Module(), self.params, self.i.payload
        m.submodules.supervisor = supervisor = Supervisor(p.supervisor)
        m.submodules.packetiser = packetiser = Packetiser(p.packetiser)
        wiring.connect(m, packetiser.o, wiring.flipped(self.o))
        decided, word = supervisor.o.payload, packetiser.i.payload

        # The rate's cores are reset after each session.
        ended = Signal()
        m.d.sync += ended.eq(moves(supervisor.o) & decided.stop.any())
        session = Module()
        m.submodules.session = ResetInserter(ended)(session)
        session.submodules.conditioner = conditioner = Conditioner(p.conditioner)
        session.submodules.estimator = estimator = Estimator(p.estimator)
        # The estimator pauses over each beat, and while its reading waits for the end of a block.
        session.submodules.queue = queue = Queue(SAMPLE, _QUEUE_SAMPLES)
        wiring.connect(m, conditioner.o, queue.i)
        wiring.connect(m, queue.o, estimator.i)

        # Handshakes first, then payloads. Once a second a sample waits for a reading, and they move together.
        handshake(m, self.i, supervisor.i)
        sample = stream.Signature(0).create(path=("sample",))
        stored = stream.Signature(0).create(path=("stored",))
        m.d.comb += [
            sample.valid.eq(supervisor.o.valid & decided.send),
            supervisor.o.ready.eq(sample.ready | ~decided.send),
            self.panel.valid.eq(moves(supervisor.o)),
        ]
        fork(m, sample, conditioner.i, stored)
        due = _reading_is_due(session, moves(packetiser.i))
        findings = [digests(session, estimator)] if p.with_rhythm else []
        # A digest needs the sample after its hop, which a reading that waited inside the estimator could hold up.
        readings = registered(session, estimator.o) if p.with_rhythm else estimator.o
        m.d.comb += [word[name].eq(digest.payload[name]) for digest in findings for name in DIGEST]
        with m.If(due):
            join(m, packetiser.i, stored, readings, *findings)
        with m.Else():
            handshake(m, stored, packetiser.i)

        for sink, source, names in (
            (supervisor.i.payload, tick, p.supervisor.i),
            (conditioner.i.payload, tick, p.conditioner.i),
            (word, tick, ("ecg", "respiration", "gain")),
            (word, decided, ("kind", "value", "session", "stop")),
            (self.panel.payload, decided, PANEL),
        ):
            m.d.comb += [sink[name].eq(source[name]) for name in names]
        reading = readings.payload
        rounded = reading.bpm[BPM_FRACTION:] + reading.bpm[BPM_FRACTION - 1]
        m.d.comb += [
            word.rated.eq(due),
            word.bpm.eq(Mux(reading.state == State.GOOD, rounded, 0)),
            word.state.eq(reading.state),
        ]
        return m


def _reading_is_due(m: Module, step: Value) -> Value:
    until_reading = Signal(range(FIRST_RATE_TICK + 1), init=FIRST_RATE_TICK)
    with m.If(step):
        m.d.sync += until_reading.eq(Mux(until_reading == 0, ADS_RATE, until_reading) - 1)
    return until_reading == 0
