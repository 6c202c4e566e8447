"""The packetiser: one pass over a stored block for each lane of packets.

    i --> block store --+--> samples, notes, facts --+--> bytes --> framer --> register --> o
                        +--> coder ------------------+

A lane is the packets of one kind and channel. The states go through a block's lanes in this order:

    raw              SIGNAL                                       for the ECG, then for the respiration
    rice             SIGNAL, SURVEY, HEAD, CODE or RAW            likewise
    slope            SIGNAL, SURVEY, HEAD, LOW and CODE or RAW    likewise
    range            SIGNAL, SURVEY, HEAD, CODE and TAIL or RAW   likewise
    cs, subsampled   SIGNAL for the ECG, THINNED for the respiration
    wavelet          The same, with TAIL after the SIGNAL that ends a span
    then, always     SLOW, ANSWER, LEAD_OFF, MARKER, RATE, RHYTHM if it is built, CLOCK, RELEASE
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from pulsegate_models.devices.ads1292r import ADS_BITS
from pulsegate_models.node import packets as k
from pulsegate_models.node.digest import MOST_BEATS
from pulsegate_models.node.packetiser import NOTES_IN, PacketiserParams
from pulsegate_models.node.packets import Kind

from ..compress.range import Range
from ..compress.rice import Rice
from ..compress.sensing import SensingEncoder
from ..compress.slope import Slope
from ..compress.wavelet import Wavelet
from ..parts import register
from ..streams import StreamCore, moves, registered
from .block_store import BlockStore
from .framer import Framer
from .interleaver import Interleaver

_CODERS = {"slope": Slope, "rice": Rice, "range": Range, "wavelet": Wavelet}
_CODERS |= {"cs": SensingEncoder, "subsampled": Interleaver}


class Packetiser(StreamCore[PacketiserParams]):
    """Sends each block of samples and notes as the packets of docs/reference/protocols.md.

    i   in    `ecg`, `respiration` and a note. A `stop` ends the block and the session. The other fields are read
              from a block's last word.
    o   out   Each `byte` of the packets, with `last` on a packet's final one.

    The packets follow a block's last sample, and have left within `params.block_cycles` if `o` is always ready.
    Samples are held off only if a block is complete before the packets of the one before have left.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes = _Lanes(m, self.params)
        wiring.connect(m, wiring.flipped(self.i), lanes.store.i)
        wiring.connect(m, registered(m, lanes.framer.o), wiring.flipped(self.o))
        lanes.build()
        return m


class _Lanes:
    """Builds the state machine. It stands still while the framer closes a lane."""

    def __init__(self, m: Module, params: PacketiserParams) -> None:
        self.m, self.params = m, params
        m.submodules.store = self.store = BlockStore(params.i)
        m.submodules.framer = self.framer = Framer()
        # For the clock packet: the session's blocks and packets so far, and its latest notes.
        self.block = Signal(k.CLOCK_BITS["block"], name="block")
        self.sent = Signal(k.CLOCK_BITS["sent"], name="sent")
        self.lead_off = Signal(2, name="lead_off")
        self.markers = Signal(k.CLOCK_BITS["markers"], name="markers")
        # Where the lanes stand: the block among those coded together, the byte of a word, and the channel.
        self.in_span = Signal(range(max(params.span, 2)), name="in_span")
        self.byte_at = Signal(range(k.PAYLOAD_BYTES), name="byte_at")
        self.channel = Signal(name="channel")
        self.word = self.store.o.payload
        self.sample = Mux(self.channel, self.word.respiration, self.word.ecg)
        self.slot = Mux(self.channel, *reversed(k.CHANNEL_SLOTS))
        self.at_end = self.store.index == self.store.final

    def build(self) -> None:
        m, framer = self.m, self.framer
        m.d.comb += [framer.block.eq(self.block), framer.session.eq(self.store.facts.session)]
        with m.If(moves(framer.o) & framer.o.payload.last):
            m.d.sync += self.sent.eq(self.sent + 1)
        with m.If(framer.close):
            m.d.sync += framer.close.eq(~framer.idle)
        with m.Else(), m.FSM():
            with m.State("IDLE"), m.If(self.store.full):
                m.next = "SIGNAL"
            if not self.params.sends_every_sample:
                self._lossy()
            elif self.params.coder:
                self._compressed()
            else:
                self._raw("SIGNAL")
            self._notes()
            self._rate_and_clock()

    @contextmanager
    def _sent(self, kind: Kind, slot: Value | int, word: Value) -> Iterator[None]:
        """Offer the bytes of `word`, highest first. The body holds in the cycle that takes the last."""
        m, framer, length = self.m, self.framer, len(word) // 8
        choices = Array(word.word_select(n, 8) for n in reversed(range(length)))
        m.d.comb += [
            framer.kind.eq(kind),
            framer.first_slot.eq(slot),
            framer.i.valid.eq(1),
            framer.i.payload.byte.eq(
                choices[self.byte_at[: (length - 1).bit_length()]] if length > 1 else word
            ),
        ]
        with m.If(framer.i.ready):
            m.d.sync += self.byte_at.eq(self.byte_at + 1)
            with m.If(self.byte_at == length - 1):
                m.d.sync += self.byte_at.eq(0)
                yield

    def _close(self, then: str) -> None:
        self.m.d.sync += self.framer.close.eq(1)
        self.m.next = then

    def _next_channel(self) -> None:
        if not self.params.with_respiration:
            self._close(Kind.SLOW.name)
            return
        self.m.d.sync += self.channel.eq(~self.channel)
        self._close("SIGNAL" if self.params.sends_every_sample else "THINNED")
        with self.m.If(self.channel):
            self.m.next = Kind.SLOW.name

    @contextmanager
    def _scanned(self, kind: Kind, slot: Value | int, word: Value, wanted: Value | int = 1) -> Iterator[None]:
        """Send `word` for each of the block's words that is `wanted`. The body holds at the end."""
        m, words = self.m, self.store.o
        with m.If(words.valid):
            with m.If(wanted), self._sent(kind, slot, word):
                m.d.comb += words.ready.eq(1)
            with m.Else():
                m.d.comb += words.ready.eq(1)
        with m.If(moves(words) & self.at_end):
            yield

    def _raw(self, state: str) -> None:
        with self.m.State(state), self._scanned(Kind.RAW, self.slot, self.sample):
            self._next_channel()

    def _compressed(self) -> None:
        """These coders get differences from the block's first sample, which need fewer bits."""
        m, words, slope = self.m, self.store.o, self.params.mode == "slope"
        kind = Kind[self.params.mode.upper()]
        first = register(signed(ADS_BITS))
        moved = Signal(signed(ADS_BITS + 1))
        steep = register(1)
        m.d.comb += moved.eq(self.sample - first)
        spare = moved[k.RANGE_BITS - 1 :]
        # Note the first sample, and leave it on offer for the survey.
        with m.State("SIGNAL"), m.If(words.valid):
            m.d.sync += [first.eq(self.sample), steep.eq(0)]
            m.next = "SURVEY"
        # A pass that sends nothing: the header must say whether every difference fits the coder.
        with m.State("SURVEY"), m.If(words.valid):
            m.d.comb += words.ready.eq(1)
            m.d.sync += steep.eq(steep | (spare.any() & ~spare.all()))
            with m.If(self.at_end):
                m.next = "HEAD"
        # If one does not, the channel goes raw. Otherwise its lane opens with the first sample, whole.
        with m.State("HEAD"):
            with m.If(steep):
                m.next = "RAW"
            with m.Elif(words.valid), self._sent(kind, self.slot, self.sample):
                m.next = "LOW" if slope else "CODE"
        self._raw("RAW")
        if slope:
            # The slope coder is too narrow for a difference, so the low bits go as they are.
            with m.State("LOW"), self._scanned(kind, self.slot, moved[: k.LOW_BITS]):
                self._close("CODE")
            self._coded("CODE", kind, self.slot + k.FRAMES_SLOT, _offset(moved[k.LOW_BITS : k.RANGE_BITS]))
        elif kind == Kind.RANGE:
            self._coded("CODE", kind, self.slot, _offset(moved[: k.RANGE_BITS]))
        else:
            self._coded("CODE", kind, self.slot, moved[: k.RANGE_BITS])

    def _lossy(self) -> None:
        """The coder gets the ECG's highest bits, over a span of blocks. The respiration is only thinned."""
        p = self.params
        ends = self.store.facts.stop.any() | (self.in_span == p.span - 1)
        highest = self.word.ecg[-p.coder.sample_bits :]
        self._coded(
            "SIGNAL",
            Kind[p.mode.upper()],
            self.slot,
            _offset(highest) if p.mode == "wavelet" else highest,
            ends,
        )
        if not p.with_respiration:
            return
        kept = self.store.index.matches(*range(0, k.BLOCK_SAMPLES, k.THINNING))
        with self.m.State("THINNED"), self._scanned(Kind.THINNED, self.slot, self.word.respiration, kept):
            self._next_channel()

    def _coded(self, state: str, kind: Kind, slot: Value, sample: Value, ends: Value | None = None) -> None:
        """Feed the coder, and send what it gives. Unless the block `ends` a span, its bytes wait in the coder."""
        m, words, ends = self.m, self.store.o, Const(1) if ends is None else ends
        m.submodules.coder = coder = _CODERS[self.params.mode](self.params.coder)
        fed = Signal()  # The coder has had the block's last sample.
        drained = Signal()  # It has given its last word.
        if kind == Kind.WAVELET:
            m.d.comb += coder.i.payload.step.eq(Array(self.params.wavelet_steps)[self.store.facts.gain])
        with m.State(state):
            m.d.comb += [
                coder.i.valid.eq(words.valid & ~fed),
                coder.i.payload.sample.eq(sample),
                coder.i.payload.last.eq(self.at_end & ends),
                words.ready.eq(moves(coder.i)),
            ]
            with m.If(moves(coder.i)):
                m.d.sync += fed.eq(self.at_end)
            with m.If(coder.o.valid & ends), self._sent(kind, slot, coder.o.payload.as_value()[:-1]):
                m.d.comb += coder.o.ready.eq(1)
                m.d.sync += drained.eq(coder.o.payload.last)
            with m.If(fed & (drained | ~ends)):
                m.d.sync += [fed.eq(0), drained.eq(0)]
                if self.params.tail_bytes:
                    with m.If(drained):
                        m.next = "TAIL"
                    with m.Else():
                        self._next_channel()
                else:
                    self._next_channel()
        if self.params.tail_bytes:
            with m.State("TAIL"), self._sent(kind, slot, Const(0, 8 * self.params.tail_bytes)):
                self._next_channel()

    def _notes(self) -> None:
        """One state for each lane of notes. A note carries its place in the block, which is its time."""
        m, word = self.m, self.word
        note = Cat(word.value, word.kind, self.store.index, Const(0, 1))
        remembered = {Kind.LEAD_OFF: self.lead_off, Kind.MARKER: self.markers}
        for kind, following in zip(NOTES_IN, [*list(NOTES_IN)[1:], Kind.RATE], strict=True):
            wanted = word.kind.matches(*NOTES_IN[kind])
            with m.State(kind.name):
                with self._scanned(kind, k.FIRST_SLOTS[kind], note, wanted):
                    self._close(following.name)
                if kind in remembered:
                    with m.If(self.store.o.valid & wanted):
                        m.d.sync += remembered[kind].eq(word.value)

    def _rate_and_clock(self) -> None:
        m, p, facts = self.m, self.params, self.store.facts
        flags = Mux(self.lead_off.any(), 0, k.HAS_CONTACT) | k.SENSES_CONTACT | k.RATE_IS_16_BITS

        def measurement(flags: Value, *numbers: Value) -> Value:
            """Bluetooth's numbers are little-endian."""
            halves = ((half, 8) for number in numbers for half in (number, number[8:]))
            return _packed((flags, 8), *halves, (facts.state, 8))

        rate = measurement(flags, facts.bpm)
        if p.with_rhythm:
            longer = measurement(
                flags | k.HAS_INTERVALS, facts.bpm, *(facts[f"rr_{n}"] for n in range(MOST_BEATS))
            )
            # The zeros after the shorter form are those that would pad its packet.
            rate = Mux(facts.rr_0.any(), longer, rate.shift_left(len(longer) - len(rate)))
        with m.State(Kind.RATE.name):
            with m.If(facts.rated), self._sent(Kind.RATE, k.FIRST_SLOTS[Kind.RATE], rate):
                self._close("RHYTHM" if p.with_rhythm else "CLOCK")
            with m.Else():
                m.next = "CLOCK"
        if p.with_rhythm:
            beats = ((facts[f"beat_{n}"], 16) for n in range(MOST_BEATS))
            rhythm = _packed((facts.flags, 8), (facts.seen, 8), (facts.beats, 8), *beats)
            with m.State("RHYTHM"), self._sent(Kind.RHYTHM, k.FIRST_SLOTS[Kind.RHYTHM], rhythm):
                self._close("CLOCK")

        values = {
            "version": p.version,
            "block": self.block,
            "sent": self.sent,
            "session": facts.session,
            "samples": self.store.final + 1,
            "stop": facts.stop,
            "lead_off": self.lead_off,
            "gain": facts.gain,
            "gain_age": self.store.gain_age,
            "markers": self.markers,
            "mode": k.MODES.index(p.mode),
            "detail": p.detail,
            "seed": p.seed,
        }
        clock = _packed(*((values[name], bits) for name, bits in k.CLOCK_BITS.items()))
        # Every block ends with this, so that a receiver can tell what it has missed.
        with m.State("CLOCK"), self._sent(Kind.CLOCK, k.FIRST_SLOTS[Kind.CLOCK], clock):
            self._close("RELEASE")
        # The last lane is closed, so the store may have the block back.
        with m.State("RELEASE"):
            m.d.comb += self.store.release.eq(1)
            m.d.sync += self.block.eq(self.block + 1)
            if p.span > 1:
                m.d.sync += self.in_span.eq(Mux(self.in_span == p.span - 1, 0, self.in_span + 1))
            with m.If(facts.stop.any()):
                m.d.sync += Cat(self.block, self.sent, self.lead_off, self.markers, self.in_span).eq(0)
            m.next = "IDLE"


def _offset(value: Value) -> Value:
    """From two's complement to offset binary, for a coder that is unsigned."""
    return Cat(value[:-1], ~value[-1])


def _packed(*fields: tuple[Value | int, int]) -> Value:
    """Values with their widths, from the highest bits down."""
    return Cat((value | Const(0, bits))[:bits] for value, bits in reversed(fields))
