"""The monitor's serial protocol, version 1, and its stream of samples. docs/reference/protocols.md specifies both."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..rhythm.words import FLAGS
from ..signals import CODE, READING
from ..words import Words

LINK_VERSION = 1
METHOD_CODES = {"fused": 0, "classic": 1}
PATCH_CODE, PATCH_VERSION = 2, 1
"""In a patch's greeting, in the places of the method and of the stream's version."""
USE_ADC, USE_UART, STREAM_ADC = 0xC0, 0xC1, 0xC2
FRAME_BYTES, BITS_PER_BYTE = 4, 7
FIRST_BYTE = 0x80

STREAM_VERSION, PLAIN_STREAM_VERSION = 2, 1
"""Of the stream of a monitor with the rhythm core, and of one without."""
LABEL_STATE, EVENT_STATE = 6, 7
FINDING_FRAMES = {
    LABEL_STATE: ("label", {"time": 11, "symbol": 2, "qrs": 4, "whole": 1, "normal": 1}),
    EVENT_STATE: ("event", {**dict.fromkeys(FLAGS, 1), "which": 3, "ago": 11}),
}
"""In version 2, a reading's frame with one of these states holds a finding: its stream, and the bits of its fields."""
STREAM_BITS_PER_BYTE, STREAM_DATA_BYTES = 6, 6
COUNT_BITS = 11
"""Of a sample's number, and of a beat's. They wrap after 10 s, and no beat is found that late."""
CHECK_POLYNOMIAL = 0x09
"""x^7 + x^3 + 1. The check is as wide as what a byte carries, so any one damaged byte fails it."""
LEAST_STREAM_BAUD = 38_400
"""The lowest usual rate at which a reading and a sample, 11 bytes, fit between two samples."""
GREETING = re.compile(rb"\x81[\x00\x40]\x00[\x40-\x7f]")
_ANY_FRAME = re.compile(rb"[\x80-\xff][\x00-\x7f]{3}|[\xc0-\xff][\x80-\xbf]{5}[\x80-\xff]")


@dataclass(frozen=True)
class Frame:
    """From the board. In a greeting, `bpm` is the link's version and `quality` the method's code.

    Its `state` is the stream's version if a stream follows, and otherwise 0.
    """

    bpm: int
    quality: int
    state: int
    overrun: int
    greeting: int

    @property
    def finding(self) -> tuple[str, dict[str, int]] | None:
        """Its stream and fields, if this frame holds one."""
        if self.greeting or self.state not in FINDING_FRAMES:
            return None
        stream, widths = FINDING_FRAMES[self.state]
        values = _unpack((self.bpm, self.quality), READING["bpm"].bits, widths.values())
        return stream, dict(zip(widths, values, strict=True))


def encode_samples(samples: Words) -> bytes:
    first = FIRST_BYTE | samples["lead_off"] << 5 | samples["code"] >> BITS_PER_BYTE
    return np.column_stack([first, samples["code"] & 0x7F]).astype(np.uint8).tobytes()


class FrameDecoder:
    """Takes the board's bytes in any pieces. A frame that was cut short is dropped."""

    def __init__(self) -> None:
        self._parts: list[int] = []

    def feed(self, data: bytes | bytearray) -> list[Frame]:
        frames = []
        for byte in data:
            if byte & FIRST_BYTE:
                self._parts = [byte ^ FIRST_BYTE]
            elif self._parts:
                self._parts.append(byte)
            if len(self._parts) == FRAME_BYTES:
                widths = (*(field.bits for field in READING.values()), 1, 1)
                frames.append(Frame(*_unpack(self._parts, BITS_PER_BYTE, widths)))
                self._parts = []
        return frames


@dataclass(frozen=True)
class Streamed:
    """A sample of the stream. `number` and `beat_time` count samples from the greeting, in `COUNT_BITS`."""

    number: int
    code: int
    lead_off: int
    beat_time: int | None
    """Of the last beat's R peak, and 0 before the first. None if it changed while the frame was sent."""
    reading: Frame | None
    """The reading or the finding that came just before it, and that its check covers."""


def stream_check(data: bytes) -> int:
    """The CRC of the low seven bits of each byte. It is 0 for bytes that end with their own."""
    check = 0
    for byte in data:
        check ^= byte & 0x7F
        for _ in range(BITS_PER_BYTE):
            check = (check << 1 & 0x7F) ^ (CHECK_POLYNOMIAL if check & 0x40 else 0)
    return check


class StreamDecoder:
    """Gives the greetings and the samples in the board's bytes, which may come in any pieces.

    One in 128 heavily damaged frames passes its check. So a sample is given only if those on both sides of it
    passed as well, and all three are numbered in order.
    """

    def __init__(self) -> None:
        self._rest = self._before = b""
        self._held: Streamed | None = None
        self._held_bytes = self._bytes = self._used = 0
        self._expected: int | None = None

    @property
    def unused_bytes(self) -> int:
        waiting = len(self._rest) + self._held_bytes + len(self._before) * (not GREETING.match(self._before))
        return self._bytes - self._used - waiting

    def feed(self, data: bytes) -> list[Frame | Streamed]:
        self._bytes += len(data)
        data, done = self._rest + data, 0
        found: list[Frame | Streamed] = []
        while match := _ANY_FRAME.search(data, done):
            frame, before = match[0], self._before if match.start() == done else b""
            self._before, done = b"", match.end()
            if len(frame) == FRAME_BYTES:
                self._before = frame
                if GREETING.fullmatch(frame):
                    found += FrameDecoder().feed(frame)
                    self._used += FRAME_BYTES + self._held_bytes
                    self._held, self._held_bytes, self._expected = None, 0, 0
            elif stream_check(before + frame):
                done = match.start() + 1
            else:
                found += self._pass_on(frame, b"" if GREETING.fullmatch(before) else before)
        if len(data) - done > STREAM_DATA_BYTES:
            self._before, done = b"", len(data) - STREAM_DATA_BYTES
        self._rest = data[done:]
        return found

    def _pass_on(self, frame: bytes, reading: bytes) -> list[Streamed]:
        """Holds this frame's sample, and gives the one before."""
        parts = (byte % (1 << STREAM_BITS_PER_BYTE) for byte in frame[:STREAM_DATA_BYTES])
        code, lead_off, count, beat_time, is_torn = _unpack(
            parts, STREAM_BITS_PER_BYTE, (CODE.bits, 1, COUNT_BITS, COUNT_BITS, 1)
        )
        number = (count - 1) % (1 << COUNT_BITS)
        in_order, self._expected = number == self._expected, count
        given = [self._held] if self._held and in_order else []
        self._used += self._held_bytes if given else 0
        self._held, self._held_bytes = None, 0
        if in_order:
            before = FrameDecoder().feed(reading)[0] if reading else None
            self._held = Streamed(number, code, lead_off, None if is_torn else beat_time, before)
            self._held_bytes = len(reading + frame)
        return given


def _unpack(parts: Iterable[int], part_bits: int, widths: Iterable[int]) -> list[int]:
    """The fields of a number that came in parts. Both go from the lowest bit."""
    bits, values = sum(part << part_bits * n for n, part in enumerate(parts)), []
    for width in widths:
        bits, value = divmod(bits, 1 << width)
        values.append(value)
    return values
