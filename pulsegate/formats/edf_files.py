"""Reads EDF, EDF+ and BDF and writes EDF+, a few data records at a time, so that length costs no memory."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..progress import Progress
from ..records.context import Mark
from ..records.gaps import Runs, spans_of
from ..records.recording import BLOCK_SAMPLES, MAX_DAYS, MAX_RATE_HZ, Channel, Recording, rate_notes
from .edf_header import LIMITS, Signal, edf_context, read_header
from .header_fields import bad_field, number_in, text_in
from .writers import one_line_marks

_PIECE_BYTES = 16 << 20
_MISSING = "missing sample, signal "
"""With the signal's number, the annotation of a gap. EDF has no mark of its own for one."""
_LIST = re.compile(rb"([-+]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
_GAP = re.compile(rb"\+(\d+\.?\d*)\x15(\d+\.?\d*)\x14" + _MISSING.encode() + rb"(\d+)")
_LOW, _HIGH = -32768, 32767
_LONGEST_RECORD_S = 1000
_YEARS = range(1985, 2085)


class EdfRecording(Recording):
    def __init__(self, path: Path, fs: float | None = None) -> None:
        self.name, self.files = path.stem, [path]
        self._header = header = read_header(path)
        self._signals = [s for s in header.signals if s.per_record and not s.is_annotations]
        if not self._signals:
            raise InputError(
                f"{path} holds only annotations, and no signal; give the file that they belong to"
            )
        self._records = self._count_records(path)

        most, record_s = max(signal.per_record for signal in self._signals), header.record_s
        if record_s is None or record_s < most / MAX_RATE_HZ:
            if fs is None:
                problem = "gives no usable sampling rate; give that with --fs"
                raise bad_field(path, "duration of a data record", problem)
            record_s = most / fs
        self.note(*rate_notes(most / record_s, fs))
        self._rates = [float(signal.per_record / Fraction(repr(record_s))) for signal in self._signals]
        self._read_annotations(record_s)
        speed = fs / max(self._rates) if fs else 1
        self.context = self.context.faster(speed)
        self.channels = [
            self._channel(signal, rate * speed, runs.length)
            for signal, rate, runs in zip(self._signals, self._rates, self._runs, strict=True)
        ]

    def _count_records(self, path: Path) -> int:
        held, claimed = (
            (path.stat().st_size - self._header.size) // self._header.record_bytes,
            self._header.records,
        )
        if held < 1:
            raise InputError(f"{path} has a header but no samples, or less than one data record of them")
        if claimed > held:
            self.note(f"the file is cut short: it has {held} of its {claimed} data records")
        elif 0 < claimed < held:
            self.note(
                f"the number of data records is {claimed}, so the file's other {held - claimed} were not read"
            )
        return min(claimed or held, held)

    def _pieces(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """A row of bytes for each data record."""
        size = self._header.record_bytes
        step = max(_PIECE_BYTES // size, 1)
        with self.files[0].open("rb") as file:
            file.seek(self._header.size + first * size)
            for start in range(first, stop, step):
                yield np.frombuffer(file.read(min(step, stop - start) * size), np.uint8).reshape(-1, size)

    def _read_annotations(self, duration: float) -> None:
        """When each data record starts, the marks, and the gaps that our own writer marks."""
        places = [signal.place for signal in self._header.signals if signal.is_annotations]
        self._gaps = []
        onsets: list[float | None] = []
        marks: list[Mark] = []
        for records in self._pieces(0, self._records) if places else ():
            texts = np.hstack([records[:, place] for place in places])
            for onset, length, signal in _GAP.findall(texts.tobytes()):
                self._gaps.append((int(signal), float(onset), float(onset) + float(length)))
            marks += _marks_in(np.pad(texts, ((0, 0), (0, 1))).tobytes())
            timed = texts if self._header.is_discontinuous else texts[: not onsets]
            onsets += [number_in(re.split(rb"[\x14\x15]", text.tobytes())[0]) for text in timed]
        self.context = edf_context(self._header, marks, (onsets and onsets[0]) or 0.0)
        onsets = onsets if self._header.is_discontinuous else []
        times, slack = np.array(onsets or [0.0], dtype=float), 0.5 / max(self._rates)
        if (unusable := ~(np.abs(times - times[0]) <= MAX_DAYS * 86_400)).any():
            raise InputError(
                f"the onset of data record {unusable.argmax()} of {self.files[0]} is missing, "
                f"or not within {MAX_DAYS} days of the first"
            )
        if (np.diff(times) < duration - slack).any():
            raise InputError(f"the data records of {self.files[0]} overlap in time")
        starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > duration + slack)
        self._runs = [
            Runs(
                starts * signal.per_record,
                np.rint((times[starts] - times[0]) * rate).astype(int),
                self._records * signal.per_record,
            )
            for signal, rate in zip(self._signals, self._rates, strict=True)
        ]

    def _channel(self, signal: Signal, fs: float, length: int) -> Channel:
        channel = Channel(name=signal.label, fs=fs, length=length)
        if fault := _scale_fault(signal):
            self.note(f"channel {signal.label!r} is read as counts without units, since its {fault}")
            return channel
        physical_min, physical_max, digital_min, digital_max = np.array(signal.limits).tolist()
        if self._is_unsigned(signal):
            self.note(f"channel {signal.label!r} is read as unsigned, as its digital maximum implies")
        span = digital_max - digital_min
        # The header's limits are decimal text, so noise in the last digits of their quotient means nothing.
        gain = float(f"{span / (physical_max - physical_min):.12g}")
        return replace(
            channel,
            units=signal.units,
            gain=gain,
            baseline=round(digital_min - physical_min * gain, 4),
            bits=min(int(span).bit_length(), 8 * self._header.sample_bytes),
            zero=int(digital_min + digital_max + 1) // 2,
        )

    def _is_unsigned(self, signal: Signal) -> bool:
        low, high = signal.limits[2:]
        size = 1 << 8 * self._header.sample_bytes
        return low is not None and high is not None and low >= 0 and size // 2 < high <= size

    def _stored(self, index: int, start: int, stop: int) -> Floats:
        signal, width = self._signals[index], self._header.sample_bytes
        pieces = self._pieces(start // signal.per_record, -(-stop // signal.per_record))
        data = np.frombuffer(b"".join(records[:, signal.place].tobytes() for records in pieces), np.uint8)
        # Each sample goes to the top of 32 bits, so that the shift back extends its sign.
        words = np.zeros((len(data) // width, 4), np.uint8)
        words[:, -width:] = data.reshape(-1, width)
        digital = words.view("<u4" if self._is_unsigned(signal) else "<i4").ravel() >> 8 * (4 - width)
        return digital[start % signal.per_record :][: stop - start].astype(float)

    def counts(self, index: int, start: int, stop: int) -> Floats:
        counts = self._runs[index].read(partial(self._stored, index), start, stop)
        for signal, *ends in self._gaps:
            if signal == index:
                counts[slice(*(max(round(end * self._rates[index]) - start, 0) for end in ends))] = np.nan
        return counts

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self.channels[index].in_units(self.counts(index, start, stop))


def _marks_in(data: bytes) -> Iterator[Mark]:
    """Their times count from the header's start."""
    for onset, duration, texts in _LIST.findall(data):
        for text in filter(None, map(text_in, texts.split(b"\x14"))):
            if not text.startswith(_MISSING):
                yield Mark(float(onset), text, float(duration) if duration else None)


def _scale_fault(signal: Signal) -> str | None:
    """Why the limits give no scale. Unused channels often have such, and must not keep the others from being read."""
    for name, limit in zip(LIMITS, signal.limits, strict=True):
        if limit is None or (limit and not 1e-30 < abs(limit) < 1e30):
            return f"{name} is not a usable number"
        if name.startswith("digital") and not (limit.is_integer() and abs(limit) <= 1 << 32):
            return f"{name} is not a count"
    for low in (0, 2):
        if signal.limits[low] == signal.limits[low + 1]:
            return f"{LIMITS[low]} equals its {LIMITS[low + 1]}"
    return None


def write_edf(recording: Recording, path: Path, progress: Progress) -> list[str]:
    """As EDF+. edfio makes the header. It would hold all data records in memory, so those are written here."""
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
        Mark(float(first / rate), f"{_MISSING}{index}", float((stop - first) / rate)) for first, stop in spans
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
    import edfio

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


def _ascii(text: str, length: int) -> str:
    plain = text.replace("\u00b5", "u").replace("\u03bc", "u")
    return "".join(char if " " <= char <= "~" else "?" for char in plain)[:length]


def _with_sizes(header: bytes, records: int, annotation_samples: int) -> bytes:
    """The annotations are the last signal. After its size come only the 32 reserved bytes of each signal."""
    sized, end = bytearray(header), len(header) - 32 * (len(header) // 256 - 1)
    sized[236:244], sized[end - 8 : end] = b"%-8d" % records, b"%-8d" % annotation_samples
    return bytes(sized)
