"""Turns half a second of samples and notes at a time into packets. docs/reference/protocols.md specifies them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..compress.range import RangeModel, RangeParams
from ..compress.rice import RiceModel, RiceParams
from ..compress.sensing import SensingEncoderModel, SensingEncoderParams, usual_ratio
from ..compress.slope import RAW_FRAME_CYCLES, SlopeModel, SlopeParams
from ..compress.wavelet import ENDING_GROUPS, FRACTION, GROUP, WaveletModel, WaveletParams
from ..core import Model, StreamParams
from ..devices.ads1292r import ADS_BITS, ADS_RATE, CONVERSION, GAIN, GAINS, codes_per_mv
from ..signals import STATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from . import packets as k
from .digest import DIGEST, MOST_BEATS
from .interleaver import InterleaverModel, InterleaverParams
from .messages import KIND, LAST_SLOW, SESSION, STOP, VALUE, Note
from .packets import BLOCK_SAMPLES, Kind

WORD_BYTES = ADS_BITS // 8
PACKET_WORDS = k.PAYLOAD_BYTES // WORD_BYTES
PACKET_BYTE = Layout(byte=Field(8, "a byte of a packet"), last=flag("the packet's twentieth byte"))
NOTES_IN = {
    Kind.SLOW: range(1, LAST_SLOW + 1),
    Kind.ANSWER: [Note.COMMAND],
    Kind.LEAD_OFF: [Note.LEAD_OFF],
    Kind.MARKER: [Note.MARKER],
}
DETAILS = {"cs": "measurements", "subsampled": "step", "range": "max_error", "wavelet": "step_uv"}
"""The parameter of each mode that a clock packet carries."""
Lane = tuple[Kind, int, bytes]
"""Bytes that fill packets of one kind, from a first slot on."""
_SCAN_CYCLES = 2 * BLOCK_SAMPLES
"""For one pass over a stored block."""


def _lane_cycles(length: int) -> int:
    """To send so many bytes in whole packets, and close their lane."""
    return -(-length // k.PAYLOAD_BYTES) * (k.PACKET_BYTES + k.UNSENT_BYTES) + 2


@dataclass(frozen=True, kw_only=True)
class PacketiserParams(StreamParams):
    mode: str = "rice"
    """`raw`, `slope`, `rice`, `range`, `wavelet`, `cs` or `subsampled`. Only that coder is built."""
    max_error: int = 200
    """In `range` mode, the largest error in the ADC's counts, 1 to 255. At a gain of 6, 200 is just under 10 µV."""
    step_uv: int = 60
    """In `wavelet` mode, the quantiser's step in microvolts, 20 to 255."""
    measurements: int = round(2 * BLOCK_SAMPLES / usual_ratio(ADS_RATE))
    """In `cs` mode, measurements per 250 samples, 20 to 200."""
    step: int = 3
    """In `subsampled` mode, one sample in this many is sent, 3 to 12."""
    seed: int = 0
    """Seeds the sensing matrix or the packet order, 0 to 255."""
    with_rhythm: bool = False
    """Take a second's beats and flags with its rate, and send them too."""
    with_respiration: bool = True
    """Send the second channel."""

    def check(self) -> None:
        for name in ("with_rhythm", "with_respiration"):
            self.require_choice(name, (False, True))
        self.require_range("max_error", 1, 255)
        self.require_range("step_uv", 20, 255)
        self.require_choice("mode", k.MODES)
        self.require_range("measurements", 20, 200)
        self.require_range("step", 3, 12)
        self.require_range("seed", 0, 255)
        self.coder  # noqa: B018  It refuses a matrix that is not sound.

    @property
    def version(self) -> int:
        return k.PACKET_VERSION if self.with_rhythm else k.PLAIN_PACKET_VERSION

    @property
    def sends_every_sample(self) -> bool:
        """Of both channels, a block at a time."""
        return self.mode in ("raw", "slope", "rice", "range")

    @property
    def lossless(self) -> bool:
        return self.sends_every_sample and self.mode != "range"

    @property
    def tail_bytes(self) -> int:
        return k.CODE_TAIL_BYTES * (self.mode in ("range", "wavelet"))

    @property
    def wavelet_steps(self) -> list[int]:
        """In quarters of the coder's counts, for each code of the gain. One that names no gain stands for the first."""
        gains, quarter = (*GAINS, GAINS[0]), 1 << (ADS_BITS - k.WAVELET_BITS - FRACTION)
        return [round(self.step_uv / 1000 * codes_per_mv(gain) / quarter) for gain in gains]

    @property
    def span(self) -> int:
        """Blocks of ECG that are coded together."""
        return {"cs": 2, "wavelet": 2, "subsampled": PACKET_WORDS}.get(self.mode, 1)

    @property
    def detail(self) -> int:
        return getattr(self, DETAILS[self.mode]) if self.mode in DETAILS else 0

    @cached_property
    def coder(self) -> Any:
        """Its parameters; None for `raw`."""
        if self.mode == "cs":
            shape = {"frame": self.span * BLOCK_SAMPLES, "measurements": self.measurements, "seed": self.seed}
            # The encoder gets as many of the highest bits as leave a measurement three bytes wide.
            full = SensingEncoderParams(sample_bits=ADS_BITS).changed(shape)
            return full.changed({"sample_bits": 2 * ADS_BITS - full.o["measurement"].bits})
        if self.mode == "subsampled":
            return InterleaverParams(
                segment=BLOCK_SAMPLES, step=self.step, segments=self.span, seed=self.seed
            )
        if self.mode == "range":
            return RangeParams(sample_bits=k.RANGE_BITS, max_error=self.max_error)
        if self.mode == "wavelet":
            return WaveletParams(sample_bits=k.WAVELET_BITS, step=min(self.wavelet_steps) >> FRACTION)
        return {"slope": SlopeParams(), "rice": RiceParams(sample_bits=k.RANGE_BITS)}.get(self.mode)

    @property
    def block_cycles(self) -> int:
        """At most, to send a block of noise that has a note on every sample."""
        n, coder = BLOCK_SAMPLES, self.coder
        plain = _SCAN_CYCLES + _lane_cycles(WORD_BYTES * n)
        if self.mode == "raw":
            signals = 2 * plain
        elif self.mode == "slope":
            frames = n * (RAW_FRAME_CYCLES + 2) + _lane_cycles(2 * n)
            signals = 2 * (2 * _SCAN_CYCLES + _lane_cycles(WORD_BYTES + n) + frames)
        elif self.mode == "rice":
            codes = n * coder.sample_cycles + _lane_cycles(WORD_BYTES + n * coder.worst_bits // 8)
            signals = 2 * (_SCAN_CYCLES + coder.timing_contract.pace + codes)
        elif self.mode == "range":
            # A long code raises the scale of those after it, so no more than one in eight is of the longest.
            codes = n * (coder.sample_cycles + coder.code_cycles // 8) + _lane_cycles(WORD_BYTES * n)
            signals = 2 * (_SCAN_CYCLES + coder.timing_contract.pace + codes)
        elif self.mode == "wavelet":
            levels = self.span * n + ENDING_GROUPS * GROUP
            ecg = (
                math.ceil(self.span * n * coder.sample_cycles)
                + coder.ending_cycles
                + _lane_cycles(WORD_BYTES * levels)
            )
            signals = ecg + _SCAN_CYCLES + _lane_cycles(k.PAYLOAD_BYTES)
        else:
            each = coder.sample_cycles if self.mode == "cs" else 2
            words = self.measurements if self.mode == "cs" else coder.columns * coder.segments
            ecg = n * each + coder.timing_contract.pace + _lane_cycles(WORD_BYTES * words)
            signals = ecg + _SCAN_CYCLES + _lane_cycles(k.PAYLOAD_BYTES)
        notes = plain + (len(NOTES_IN) - 1) * (_SCAN_CYCLES + _lane_cycles(1))
        return signals + notes + (2 + self.with_rhythm) * _lane_cycles(k.PAYLOAD_BYTES)

    @property
    def i(self) -> Layout:
        """The fields from `gain` on count only on the last sample of a block."""
        return Layout(
            ecg=CONVERSION["ecg"],
            respiration=CONVERSION["respiration"],
            kind=KIND,
            value=VALUE,
            gain=GAIN,
            session=SESSION,
            rated=flag("send a rate packet"),
            bpm=Field(9, "beats a minute; 0 if withheld"),
            state=STATE,
            stop=STOP,
            **DIGEST if self.with_rhythm else {},
        )

    @property
    def o(self) -> Layout:
        return PACKET_BYTE

    @property
    def latency(self) -> int:
        return 16 * BLOCK_SAMPLES + (BLOCK_SAMPLES * 32 + self.coder.latency if self.coder else 0)

    @property
    def timing_contract(self) -> TimingContract:
        """A session can end on the sample after a block, and that sample waits until the block has left."""
        return TimingContract.rare_pause(ADS_RATE, self.block_cycles)


_CODERS = {"slope": SlopeModel, "rice": RiceModel, "range": RangeModel, "wavelet": WaveletModel}
_CODERS |= {"cs": SensingEncoderModel, "subsampled": InterleaverModel}


def _big_endian(values: Ints, width: int = WORD_BYTES) -> bytes:
    return (values[:, None] >> 8 * np.arange(width)[::-1]).astype(np.uint8).tobytes()


class PacketiserModel(Model[PacketiserParams]):
    def __init__(self, params: PacketiserParams) -> None:
        super().__init__(params)
        self._coder: Any = _CODERS[params.mode](params.coder) if params.coder else None
        self._waiting = params.i.words()[:0]
        self._gain = self._gain_age = 0
        self._held = b""
        self._begin_session()

    def _begin_session(self) -> None:
        self._block = self._sent = self._lead_off = self._markers = 0

    def _advance(self, table: Ints) -> Words:
        words, packets = np.concatenate([self._waiting, self.params.i.from_table(table)]), []
        while True:
            stops = np.flatnonzero(words["stop"][:BLOCK_SAMPLES])
            length = stops[0] + 1 if len(stops) else BLOCK_SAMPLES
            if len(words) < length:
                break
            packets += self._packets(words[:length])
            words = words[length:]
        self._waiting = words
        data = np.frombuffer(b"".join(packets), np.uint8)
        return self.params.o.words(byte=data, last=np.arange(1, len(data) + 1) % k.PACKET_BYTES == 0)

    def _packets(self, block: Words) -> list[bytes]:
        packets, session = [], int(block["session"][-1])
        for kind, first_slot, data in self._lanes(block):
            for n, at in enumerate(range(0, len(data), k.PAYLOAD_BYTES)):
                packets.append(
                    k.seal(kind, session, self._block, first_slot + n, data[at : at + k.PAYLOAD_BYTES])
                )
                self._sent += 1
        self._block += 1
        if block["stop"][-1]:
            self._begin_session()
        return packets

    def _lanes(self, block: Words) -> Iterator[Lane]:
        ecg_slot, respiration_slot = k.CHANNEL_SLOTS
        if self.params.sends_every_sample:
            yield from self._every_sample(block["ecg"], ecg_slot)
        else:
            yield Kind[self.params.mode.upper()], ecg_slot, self._spanned(block)
        if self.params.with_respiration and self.params.sends_every_sample:
            yield from self._every_sample(block["respiration"], respiration_slot)
        elif self.params.with_respiration:
            yield Kind.THINNED, respiration_slot, _big_endian(block["respiration"][:: k.THINNING])

        for kind, wanted in NOTES_IN.items():
            at = np.flatnonzero([note in wanted for note in block["kind"].tolist()])
            values = block["value"][at]
            yield kind, k.FIRST_SLOTS[kind], _big_endian(at << 16 | block["kind"][at] << 12 | values)
            if len(at) and kind == Kind.LEAD_OFF:
                self._lead_off = int(values[-1]) & 3
            if len(at) and kind == Kind.MARKER:
                self._markers = int(values[-1])

        last = dict(zip(self.params.i, block[-1].tolist(), strict=True))
        if last["rated"]:
            flags = k.RATE_IS_16_BITS | k.SENSES_CONTACT | k.HAS_CONTACT * (not self._lead_off)
            intervals = [last[f"rr_{n}"] for n in range(MOST_BEATS)] if last.get("rr_0") else []
            numbers = b"".join(number.to_bytes(2, "little") for number in (last["bpm"], *intervals))
            measurement = bytes([flags | k.HAS_INTERVALS * bool(intervals)]) + numbers
            yield Kind.RATE, k.FIRST_SLOTS[Kind.RATE], measurement + bytes([last["state"]])
        if last["rated"] and self.params.with_rhythm:
            beats = _big_endian(np.array([last[f"beat_{n}"] for n in range(MOST_BEATS)]), 2)
            yield (
                Kind.RHYTHM,
                k.FIRST_SLOTS[Kind.RHYTHM],
                bytes([last["flags"], last["seen"], last["beats"]]) + beats,
            )
        yield Kind.CLOCK, k.FIRST_SLOTS[Kind.CLOCK], self._clock(last, len(block))

    def _every_sample(self, samples: Ints, slot: int) -> Iterator[Lane]:
        half, head = 1 << (k.RANGE_BITS - 1), _big_endian(samples[:1])
        moved = samples - samples[0]
        if self.params.mode == "raw" or moved.min() < -half or moved.max() >= half:
            yield Kind.RAW, slot, _big_endian(samples)
        elif self.params.mode == "rice":
            yield Kind.RICE, slot, head + self._coded(moved % (2 * half))
        elif self.params.mode == "range":
            yield Kind.RANGE, slot, head + self._coded(moved + half)
        else:
            yield Kind.SLOPE, slot, head + _big_endian(moved, 1)
            yield Kind.SLOPE, slot + k.FRAMES_SLOT, self._coded((moved + half) >> k.LOW_BITS)

    def _spanned(self, block: Words) -> bytes:
        """All of a span's bytes, with its last block."""
        ends = bool(block["stop"][-1]) or (self._block + 1) % self.params.span == 0
        samples, settings = block["ecg"] >> (ADS_BITS - self._coder.params.sample_bits), {}
        if self.params.mode == "wavelet":
            samples = samples + (1 << (k.WAVELET_BITS - 1))
            settings["step"] = self.params.wavelet_steps[block["gain"][-1]]
        data = self._held + self._coded(samples, ends=ends, **settings)
        self._held = b"" if ends else data
        return data if ends else b""

    def _coded(self, samples: Ints, *, ends: bool = True, **settings: int) -> bytes:
        last = np.arange(1, len(samples) + 1) == len(samples) * ends
        name, field = next(iter(self._coder.params.o.items()))
        words = self._coder.process(self._coder.params.i.words(sample=samples, last=last, **settings))
        return _big_endian(words[name], field.bits // 8) + bytes(self.params.tail_bytes * ends)

    def _clock(self, last: dict[str, int], samples: int) -> bytes:
        self._gain_age = min(self._gain_age + 1, k.MOST_GAIN_AGE) if last["gain"] == self._gain else 0
        self._gain = last["gain"]
        values = last | {
            "version": self.params.version,
            "block": self._block,
            "sent": self._sent,
            "samples": samples,
            "lead_off": self._lead_off,
            "gain_age": self._gain_age,
            "markers": self._markers,
            "mode": k.MODES.index(self.params.mode),
            "detail": self.params.detail,
            "seed": self.params.seed,
        }
        packed = 0
        for name, bits in k.CLOCK_BITS.items():
            packed = packed << bits | values[name] % (1 << bits)
        return packed.to_bytes(k.PAYLOAD_BYTES, "big")
