"""The monitor's end of its serial link. docs/reference/protocols.md has the protocol."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import crc, stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.link import (
    BITS_PER_BYTE,
    CHECK_POLYNOMIAL,
    COUNT_BITS,
    FINDING_FRAMES,
    FRAME_BYTES,
    LINK_VERSION,
    METHOD_CODES,
    PLAIN_STREAM_VERSION,
    STREAM_ADC,
    STREAM_BITS_PER_BYTE,
    STREAM_DATA_BYTES,
    STREAM_VERSION,
    USE_ADC,
    USE_UART,
)
from pulsegate_models.devices.monitor import MonitorParams
from pulsegate_models.devices.uart import BYTE
from pulsegate_models.rate.beats import BEAT
from pulsegate_models.rhythm.words import EVENT, LABEL
from pulsegate_models.signals import READING, SAMPLE

from ..parts import register
from ..queue import Queue
from ..streams import handshake, moves, registered, stream_of
from .uart import UartReceiver, UartTransmitter

UART_PINS = wiring.Signature({"rx": In(1, init=1), "tx": Out(1, init=1)})
_QUEUED_FINDINGS = 16
"""Every flag may change at one tick, and the line takes a finding for each sample."""
_CHECK = crc.Algorithm(
    crc_width=BITS_PER_BYTE,
    polynomial=CHECK_POLYNOMIAL,
    initial_crc=0,
    reflect_input=False,
    reflect_output=False,
    xor_output=0,
)


class Link(wiring.Component):
    """Makes samples and commands of the host's bytes, and sends a frame of four bytes for each reading.

    uart      both  The two lines.
    samples   out   Valid for one cycle, in the middle of the second byte's stop bit. It cannot be stalled.
    readings  in    Taken as the last byte of its frame starts. A greeting goes first after reset and `restart`.
    queued    in    Strobe: each sample on its way to the estimator. It is sent if the last command asked for that.
    beats     in    Strobe: each beat. The frames of the samples repeat the time of the last one.
    label     in    Strobe, with the rhythm core: each beat's label. It is sent in a stream, as is each `event`.
    overrun   in    Level, sent in every frame.
    use_uart  out   Level: the last command chose the link's samples, and not the ADC's.
    restart   out   Strobe, in the cycle after a command.
    dropped   out   Strobe, for a byte without its stop bit.
    """

    uart: wiring.PureInterface
    samples: stream.Interface
    readings: stream.Interface
    queued: stream.Interface
    beats: stream.Interface
    overrun: Signal
    use_uart: Signal
    restart: Signal
    dropped: Signal

    def __init__(self, params: MonitorParams) -> None:
        self.params = params
        members = {
            "uart": Out(UART_PINS),
            "samples": Out(stream_of(SAMPLE, always_ready=True)),
            "readings": In(stream_of(READING)),
            "queued": In(stream_of(SAMPLE, always_ready=True)),
            "beats": In(stream_of(BEAT, always_ready=True)),
            "overrun": In(1),
            "use_uart": Out(1, init=not params.with_adc),
            "restart": Out(1),
            "dropped": Out(1),
        }
        if params.has_rhythm:
            members |= {
                name: In(stream_of(of, always_ready=True))
                for name, of in (("label", LABEL), ("event", EVENT))
            }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.receiver = receiver = UartReceiver(p.uart)
        m.submodules.transmitter = transmitter = UartTransmitter(p.uart)
        m.d.comb += [receiver.rx.eq(self.uart.rx), self.uart.tx.eq(transmitter.tx), receiver.o.ready.eq(1)]
        streaming = Signal()
        self._parse(m, receiver, streaming)

        m.submodules.sender = ResetInserter(self.restart)(sender := Module())
        sample_bytes, between_samples = self._frame_samples(sender, streaming, transmitter.i)
        readings = self._with_findings(sender, streaming, sample_bytes) if p.has_rhythm else self.readings
        version = Mux(streaming, STREAM_VERSION if p.has_rhythm else PLAIN_STREAM_VERSION, 0)
        reading_bytes = frame_bytes(
            sender, readings, METHOD_CODES[p.method], version, self.overrun, cut=self.restart
        )
        # A reading goes first, but does not break into a sample's frame.
        with m.If(reading_bytes.valid & between_samples):
            wiring.connect(m, reading_bytes, transmitter.i)
        with m.Else():
            wiring.connect(m, sample_bytes, transmitter.i)
        return m

    def _parse(self, m: Module, receiver: UartReceiver, streaming: Signal) -> None:
        """A sample's second byte counts only straight after its first, so a lost byte makes no wrong sample."""
        byte = receiver.o.payload.byte
        upper = register(len(self.samples.payload.as_value()) - BITS_PER_BYTE)
        half_way = Signal()
        m.d.sync += self.restart.eq(0)
        m.d.comb += self.samples.payload.eq(Cat(byte[:BITS_PER_BYTE], upper))
        m.d.comb += self.dropped.eq(receiver.dropped)
        with m.If(receiver.dropped):
            m.d.sync += half_way.eq(0)
        with m.If(receiver.o.valid):
            m.d.sync += half_way.eq(0)
            with m.Switch(byte):
                with m.Case("0--- ----"):  # the second byte of a sample
                    m.d.comb += self.samples.valid.eq(half_way)
                with m.Case("10-- ----"):  # the first
                    m.d.sync += [half_way.eq(1), upper.eq(byte)]
                with m.Case(USE_ADC, USE_UART, STREAM_ADC):
                    m.d.sync += [self.restart.eq(1), self.use_uart.eq(byte[0]), streaming.eq(byte[1])]

    def _with_findings(
        self, m: Module, streaming: Signal, sample_bytes: stream.Interface
    ) -> stream.Interface:
        """The readings, and in a stream the findings in the same form. Only one of either fits between two samples."""
        m.submodules.findings = findings = Queue(READING, _QUEUED_FINDINGS)
        # A finding is on offer for one cycle, and the queue takes two.
        found = stream_of(READING).create(path=("found",))
        wiring.connect(m, registered(m, found), findings.i)
        for state, (name, widths) in FINDING_FRAMES.items():
            given = getattr(self, name)
            with m.If(given.valid & streaming):
                m.d.comb += found.payload.eq(
                    Cat(given.payload[field][:bits] for field, bits in widths.items())
                )
                m.d.comb += [found.payload.state.eq(state), found.valid.eq(1)]

        frames = stream_of(READING).create(path=("frames",))
        with m.FSM():
            with m.State("CHOOSE"):
                with m.If(self.readings.valid):
                    m.next = "READING"
                with m.Elif(findings.o.valid):
                    m.next = "FINDING"
            for state_name, source in (("READING", self.readings), ("FINDING", findings.o)):
                with m.State(state_name):
                    handshake(m, source, frames)
                    m.d.comb += frames.payload.eq(source.payload)
                    with m.If(moves(frames)):
                        m.next = "LET_A_SAMPLE_PASS"
            # Once a sample's frame has begun, nothing breaks into it.
            with m.State("LET_A_SAMPLE_PASS"), m.If(~streaming | moves(sample_bytes)):
                m.next = "CHOOSE"
        return frames

    def _frame_samples(
        self, m: Module, streaming: Signal, line: stream.Interface
    ) -> tuple[stream.Interface, Value]:
        """Gives the bytes, and whether no frame is under way. On too slow a line, a sample cuts the last one short."""
        out = stream_of(BYTE).create(path=("sample_bytes",))
        sent = Signal(range(STREAM_DATA_BYTES + 1))
        sample = register(self.queued.payload.shape())
        count = Signal(COUNT_BITS)
        beat_time = Signal(COUNT_BITS)
        beat_is_torn = Signal()  # Its time changed while this frame was being sent.
        frame = Cat(sample, count, beat_time, beat_is_torn)

        # The check takes in every byte on the line, so it covers the readings too. Taking in itself clears it.
        m.submodules.check = check = _CHECK(data_width=BITS_PER_BYTE).create()
        m.d.comb += [check.valid.eq(moves(line)), check.data.eq(line.payload.byte)]
        is_first, is_last = sent == 0, sent == STREAM_DATA_BYTES
        data = Cat(frame.word_select(sent, STREAM_BITS_PER_BYTE), is_first)
        # With bit 7 set in every byte, a host that knows only readings passes over the frame.
        m.d.comb += out.payload.byte.eq(Cat(Mux(is_last, check.crc, data), 1))

        with m.If(moves(out)):
            m.d.sync += sent.eq(sent + 1)
            with m.If(is_first):
                m.d.sync += beat_is_torn.eq(0)
            with m.If(is_last):
                m.d.sync += [sent.eq(0), out.valid.eq(0)]
        with m.If(self.queued.valid):
            m.d.sync += [sample.eq(self.queued.payload), count.eq(count + 1)]
            m.d.sync += [sent.eq(0), out.valid.eq(streaming)]
        with m.If(self.beats.valid):
            m.d.sync += [beat_time.eq(self.beats.payload.time), beat_is_torn.eq(1)]
        return out, is_first


def frame_bytes(
    m: Module,
    readings: stream.Interface,
    method: int,
    version: Value,
    overrun: Value,
    *,
    cut: Value | int = 0,
) -> stream.Interface:
    """A greeting with `method` and `version`, and then four bytes for each reading. None is taken while `cut` is high.

    The reading stays on its port until the last byte, which spares a register for the frame.
    """
    out = stream_of(BYTE).create(path=("reading_bytes",))
    greeting = Signal(init=1)
    sent = Signal(range(FRAME_BYTES))
    hello = Cat(Const(LINK_VERSION, READING["bpm"].bits), Const(method, READING["quality"].bits), version)
    frame = Cat(Mux(greeting, hello, readings.payload), overrun, greeting)
    m.d.comb += [
        out.valid.eq(greeting | readings.valid),
        out.payload.byte.eq(Cat(frame.word_select(sent, BITS_PER_BYTE), sent == 0)),
    ]
    with m.If(moves(out) & ~Value.cast(cut)):
        m.d.sync += sent.eq(sent + 1)
        with m.If(sent == FRAME_BYTES - 1):
            m.d.sync += greeting.eq(0)
            m.d.comb += readings.ready.eq(~greeting)
    return out
