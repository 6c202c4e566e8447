"""The layout of a .pgz file. docs/reference/pgz.md specifies it."""

import json
import math
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, BinaryIO

import numpy as np

from pulsegate_models.errors import InputError

from ..records.context import Context, Mark, parse_start
from ..records.gaps import spans_of
from ..records.recording import MAX_CHANNELS, MAX_RATE_HZ, Channel

MAGIC, VERSION = b"\x89PGZ", 2
BLOCK_MARK = b"\x8bPGB"
BLOCK_SAMPLES = 32768
MAX_HEADER_BYTES, MAX_BODY_BYTES = 1 << 26, 1 << 19
_START = struct.Struct("<4sHI")
_CRC = struct.Struct("<I")
_BLOCK = struct.Struct("<4sHII")
SMALLEST_BLOCK = _BLOCK.size + 2 * _CRC.size + 2


class _ImpossibleFieldError(ValueError):
    """Its text names the field."""


@dataclass(frozen=True)
class Header:
    codec: str
    parameters: dict[str, Any]
    block_samples: int
    channels: list[Channel]
    offsets: list[int]
    """For each channel, the count that the codec sees as 0."""
    context: Context = field(default_factory=Context)
    """What was left out is not stored."""

    def to_bytes(self) -> bytes:
        content, context = asdict(replace(self, context=Context())), self.context
        del content["context"]
        optional = {
            "start": context.start and context.start.isoformat(),
            "marks": context.marks,
            "lossy": context.lossy,
        }
        content |= {key: value for key, value in optional.items() if value}
        for channel in content["channels"]:
            if not channel["scales"]:
                del channel["scales"]
        text = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
        if len(text) > MAX_HEADER_BYTES:
            raise InputError(
                f"a file holds at most {MAX_HEADER_BYTES >> 20} MB of marks; take less with --seconds"
            )
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(f"a file holds at most {MAX_CHANNELS} channels; choose one with --channel")
        data = _START.pack(MAGIC, VERSION, len(text)) + text
        return data + _CRC.pack(zlib.crc32(data))

    def blocks_in(self, channel: int) -> int:
        return -(-self.channels[channel].length // self.block_samples)


def read_header(file: BinaryIO, name: str) -> tuple[Header, int]:
    """Also gives the header's CRC, which seeds that of each block."""
    start = file.read(_START.size)
    if not start or not MAGIC.startswith(start[:4]):
        raise InputError(f"{name} is not a .pgz file")
    damaged = InputError(f"the header of {name} is damaged or cut short, so nothing can be recovered")
    if len(start) < _START.size:
        raise damaged
    _, version, length = _START.unpack(start)
    rest = file.read(min(length, MAX_HEADER_BYTES) + _CRC.size)
    crc = zlib.crc32(start + rest[: -_CRC.size])
    if len(rest) != length + _CRC.size or rest[-_CRC.size :] != _CRC.pack(crc):
        raise damaged
    if not 1 <= version <= VERSION:
        raise InputError(
            f"{name} has format version {version}; this Pulsegate reads up to {VERSION}, so upgrade it"
        )
    try:
        return _parse_header(json.loads(rest[: -_CRC.size])), crc
    except _ImpossibleFieldError as error:
        raise InputError(f"the header of {name} holds an impossible value: {error}") from error
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"the header of {name} holds impossible values") from error


def _parse_header(content: dict[str, Any]) -> Header:
    channels = [_parse_channel(channel) for channel in content.pop("channels")]
    context = _parse_context(content)
    header = Header(channels=channels, context=context, **content)
    _require(
        codec=isinstance(header.codec, str),
        parameters=isinstance(header.parameters, dict),
        block_samples=type(header.block_samples) is int and 1 <= header.block_samples <= BLOCK_SAMPLES,
        channels=1 <= len(channels) <= MAX_CHANNELS,
        offsets=len(header.offsets) == len(channels)
        and all(type(offset) is int and math.isfinite(offset) for offset in header.offsets),
    )
    return header


def _parse_context(content: dict[str, Any]) -> Context:
    start, lossy = content.pop("start", None), content.pop("lossy", [])
    marks = [Mark(*mark) for mark in content.pop("marks", [])]
    _require(
        lossy=isinstance(lossy, list)
        and len(lossy) <= 8
        and all(re.fullmatch("[a-z]{1,12}", name) for name in lossy),
        marks=all(
            abs(mark.time_s) < 1e15
            and (mark.duration_s is None or 0 <= mark.duration_s < 1e15)
            and type(mark.text) is type(mark.column) is str
            for mark in marks
        ),
    )
    return Context(start=None if start is None else parse_start(start), marks=marks, lossy=lossy)


def _parse_channel(content: dict[str, Any]) -> Channel:
    scales = tuple((first, gain, baseline) for first, gain, baseline in content.pop("scales", ()))
    channel = Channel(**content, scales=scales)
    kinds: dict[Any, tuple[type, ...]] = {str: (str,), int: (int,), float: (int, float)}
    typed = [item for item in fields(channel) if item.type in kinds]
    _require(**{item.name: type(getattr(channel, item.name)) in kinds[item.type] for item in typed})
    if not 0 < channel.fs <= MAX_RATE_HZ:
        raise _ImpossibleFieldError(
            f"the sampling rate (fs) must be above 0 and at most {MAX_RATE_HZ:.0f} Hz, not {channel.fs:g}"
        )
    firsts = [first for first, _, _ in scales]
    _require(
        length=0 <= channel.length < 1 << 48,
        gain=_is_gain(channel.gain),
        baseline=math.isfinite(channel.baseline),
        bits=0 <= channel.bits <= 64,
        zero=math.isfinite(channel.zero),
        scales=firsts[:1] in ([], [0])
        and firsts == sorted({int(first) for first in firsts if first < 1 << 48})
        and all(_is_gain(gain) and math.isfinite(baseline) for _, gain, baseline in scales),
    )
    return channel


def _is_gain(gain: float) -> bool:
    return math.isfinite(gain) and abs(gain) > 1e-300


def _require(**possible: bool) -> None:
    for name, holds in possible.items():
        if not holds:
            raise _ImpossibleFieldError(f"see its field `{name}`")


def block_bytes(seed: int, channel: int, number: int, missing: np.ndarray, payload: bytes) -> bytes:
    edges = spans_of(missing).ravel()
    body = np.append(len(edges) // 2, edges).astype("<u2").tobytes() + payload
    head = _BLOCK.pack(BLOCK_MARK, channel, number, len(body))
    crc = zlib.crc32(head, seed)
    return head + _CRC.pack(crc) + body + _CRC.pack(zlib.crc32(body, crc))


def split_body(body: bytes, count: int) -> tuple[np.ndarray, bytes]:
    """Which of the block's samples are missing, and the codec's payload. Raises `ValueError`."""
    gaps = int.from_bytes(body[:2], "little")
    edges = np.frombuffer(body, "<u2", 2 * gaps, 2).astype(np.int64)
    if (np.diff(edges) <= 0).any() or (edges > count).any():
        raise ValueError("gaps out of order")
    missing = np.repeat(np.arange(len(edges) + 1) % 2 == 1, np.diff(edges, prepend=0, append=count))
    return missing, body[2 + 4 * gaps :]


def intact_blocks(file: BinaryIO, seed: int) -> Iterator[tuple[int, int, int, int]]:
    """Channel, number, place and length of each body whose CRCs hold. After damage it looks for the next mark."""
    position = file.tell()
    while position >= 0:
        file.seek(position)
        head, check = file.read(_BLOCK.size), file.read(_CRC.size)
        crc = zlib.crc32(head, seed)
        if check != _CRC.pack(crc) or (block := _BLOCK.unpack(head))[3] > MAX_BODY_BYTES:
            position = _next_mark(file, position + 1)
            continue
        _, channel, number, length = block
        place = file.tell()
        if _CRC.pack(zlib.crc32(file.read(length), crc)) == file.read(_CRC.size):
            position = file.tell()
            yield channel, number, place, length
        else:
            position = _next_mark(file, place)


def _next_mark(file: BinaryIO, position: int) -> int:
    while True:
        file.seek(position)
        piece = file.read(4096)
        if (found := piece.find(BLOCK_MARK)) >= 0:
            return position + found
        if len(piece) < len(BLOCK_MARK):
            return -1
        position += len(piece) - len(BLOCK_MARK) + 1
