"""EDF+ output. edfio makes the header. It would hold all data records in memory, so those are written here."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np

from pulsegate_models.errors import InputError

from ..progress import Progress
from ..records.context import Mark
from ..records.gaps import spans_of
from ..records.recording import BLOCK_SAMPLES, Recording
from .edf_context import MISSING
from .marks import one_line_marks

_LOW, _HIGH = -32768, 32767
_LONGEST_RECORD_S = 1000
_YEARS = range(1985, 2085)


def _ascii(text: str, length: int) -> str:
    plain = text.replace("\u00b5", "u").replace("\u03bc", "u")
    return "".join(char if " " <= char <= "~" else "?" for char in plain)[:length]


def write_edf(recording: Recording, path: Path, progress: Progress) -> list[str]:
    rates = [Fraction(channel.fs).limit_denominator(_LONGEST_RECORD_S) for channel in recording.channels]
    duration = int(np.lcm.reduce([rate.denominator for rate in rates]))
    sizes = [int(rate * duration) for rate in rates]
    records = max(-(-c.length // size) for c, size in zip(recording.channels, sizes, strict=True))
    if not records or duration > _LONGEST_RECORD_S:
        raise InputError(
            "EDF cannot hold an empty recording, or these sampling rates together; write .csv or .npy"
        )

    marks, notes = one_line_marks(recording.context.marks)
    header, offset = _header(recording, rates, duration, notes)
    if gaps := [gap for n, size in enumerate(sizes) for gap in _gaps(recording, n, records * size, rates[n])]:
        notes.append(
            "EDF has no gaps and holds whole records, so gaps and the padding are annotated as missing"
        )
    lists: dict[int, bytes] = defaultdict(bytes)
    for mark in [*marks, *gaps]:
        lists[min(max(int(mark.time_s // duration), 0), records - 1)] += _annotation(mark, offset)
    longest_onset = len(_annotation(Mark(records * duration, ""), offset))
    width = (longest_onset + max(map(len, lists.values()), default=0) + 1) // 2

    with path.open("wb") as file:
        file.write(_with_sizes(header, records, width))
        step = max(BLOCK_SAMPLES // (sum(sizes) + width), 1)
        for first in range(0, records, step):
            numbers = range(first, min(first + step, records))
            texts = (_annotation(Mark(n * duration, ""), offset) + lists.get(n, b"") for n in numbers)
            parts = [
                np.nan_to_num(_counts(recording, n, first * size, numbers.stop * size), nan=_LOW).astype(
                    "<i2"
                )
                for n, size in enumerate(sizes)
            ] + [np.frombuffer(b"".join(text.ljust(2 * width, b"\0") for text in texts), "<i2")]
            file.write(np.hstack([part.reshape(len(numbers), -1) for part in parts]).tobytes())
            progress("Writing", numbers.stop / records)
    return notes


def _counts(recording: Recording, index: int, start: int, stop: int) -> np.ndarray:
    """With NaN past the channel's end."""
    channel, counts = recording.channels[index], np.full(stop - start, np.nan)
    if start < (end := min(stop, channel.length)):
        counts[: end - start] = np.rint(recording.counts(index, start, end))
    if ((counts < _LOW) | (counts > _HIGH)).any():
        raise InputError(f"channel {channel.name} does not fit EDF's 16 bits; write .hea, .csv or .npy")
    return counts


def _gaps(recording: Recording, index: int, length: int, rate: Fraction) -> Iterator[Mark]:
    spans: list[list[int]] = []
    for start in range(0, length, BLOCK_SAMPLES):
        missing = np.isnan(_counts(recording, index, start, min(start + BLOCK_SAMPLES, length)))
        for first, stop in (start + spans_of(missing)).tolist():
            spans.append([spans.pop()[0] if spans and spans[-1][1] == first else first, stop])
    return (
        Mark(float(first / rate), f"{MISSING}{index}", float((stop - first) / rate)) for first, stop in spans
    )


def _annotation(mark: Mark, offset: float) -> bytes:
    def number(seconds: float) -> str:
        return re.sub(r"\.?0*$", "", f"{seconds:+.9f}")

    lasting = "" if mark.duration_s is None else f"\x15{number(mark.duration_s)[1:]}"
    return f"{number(mark.time_s + offset)}{lasting}\x14{mark.text}\x14\0".encode()


def _header(
    recording: Recording, rates: list[Fraction], duration: int, notes: list[str]
) -> tuple[bytes, float]:
    """For a file of one data record. Also gives the start's fraction of a second, which each onset must include."""
    signals, start = [], recording.context.start
    for n, (channel, rate) in enumerate(zip(recording.channels, rates, strict=True)):
        low, high = ((count - channel.baseline) / channel.gain for count in (_LOW, _HIGH))
        try:
            signal = edfio.EdfSignal.from_digital(
                np.zeros(int(rate * duration), np.int16),
                float(rate),
                label=_ascii(channel.name, 16),
                physical_dimension=_ascii(channel.units, 8),
                physical_range=(low, high),
                prefiltering=recording.context.lossy_tag,
            )
        except ValueError as error:
            raise InputError(f"EDF cannot hold the scale of channel {channel.name}; write .hea") from error
        signals.append(signal)
        if signal.label != channel.name or float(rate) != channel.fs:
            notes.append(f"EDF holds channel {n} as {signal.label!r} at {float(rate):.9g} Hz")
        if not np.allclose(signal.physical_range, (low, high), rtol=1e-12, atol=0):
            notes.append(f"EDF rounds the scale of channel {n} to 8 characters; that changes no count")
    day, clock = (start.date(), start.time()) if isinstance(start, datetime) else (None, start or time())
    if day and day.year not in _YEARS:
        notes.append(f"EDF has no place for the start date, {day}")
        day = None
    if start and start.tzinfo:
        notes.append(f"EDF has no place for the start's time zone, {start.tzname()}")
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=day),
        starttime=time(clock.hour, clock.minute, clock.second),
        data_record_duration=duration,
        annotations=[],
    )
    return edf.to_bytes()[: edf.bytes_in_header_record], clock.microsecond / 1e6


def _with_sizes(header: bytes, records: int, annotation_samples: int) -> bytes:
    """The annotations are the last signal. After its size come only the 32 reserved bytes of each signal."""
    sized, end = bytearray(header), len(header) - 32 * (len(header) // 256 - 1)
    sized[236:244], sized[end - 8 : end] = b"%-8d" % records, b"%-8d" % annotation_samples
    return bytes(sized)
