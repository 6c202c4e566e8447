"""EDF, EDF+ and BDF, read a few data records at a time, so that length costs no memory."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..records.context import Mark
from ..records.gaps import Runs
from ..records.recording import MAX_DAYS, MAX_RATE_HZ, Channel, Recording, rate_notes
from .edf_context import MISSING, edf_context, marks_in
from .edf_header import LIMITS, Signal, read_header
from .header_fields import bad_field, number_in

_PIECE_BYTES = 16 << 20
_GAP = re.compile(rb"\+(\d+\.?\d*)\x15(\d+\.?\d*)\x14" + MISSING.encode() + rb"(\d+)")


class EdfRecording(Recording):
    def __init__(self, path: Path, fs: float | None = None) -> None:
        self.name, self.files, self.notes = path.stem, [path], []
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
        self.notes = [*self.notes, *rate_notes(most / record_s, fs)]
        self._rates = [float(signal.per_record / Fraction(repr(record_s))) for signal in self._signals]
        self._read_annotations(record_s)
        self.context = self.context.faster(fs / max(self._rates) if fs else 1)
        self.channels = [
            self._channel(signal, rate * (fs / max(self._rates) if fs else 1), runs.length)
            for signal, rate, runs in zip(self._signals, self._rates, self._runs, strict=True)
        ]

    def _note(self, note: str) -> None:
        self.notes = [*dict.fromkeys([*self.notes, note])]

    def _count_records(self, path: Path) -> int:
        held, claimed = (
            (path.stat().st_size - self._header.size) // self._header.record_bytes,
            self._header.records,
        )
        if held < 1:
            raise InputError(f"{path} has a header but no samples, or less than one data record of them")
        if claimed > held:
            self._note(f"the file is cut short: it has {held} of its {claimed} data records")
        elif 0 < claimed < held:
            self._note(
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
            marks += marks_in(np.pad(texts, ((0, 0), (0, 1))).tobytes())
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
            self._note(f"channel {signal.label!r} is read as counts without units, since its {fault}")
            return channel
        physical_min, physical_max, digital_min, digital_max = np.array(signal.limits).tolist()
        if self._is_unsigned(signal):
            self._note(f"channel {signal.label!r} is read as unsigned, as its digital maximum implies")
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
