"""EDF, EDF+ and BDF. edfio is given a few data records at a time, so that length costs no memory."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .edf_writer import MISSING
from .gaps import Runs
from .recording import Channel, Recording, check_rate

_FIXED_HEADER, _IDENTITY, _KIND, _RECORD_COUNT = 256, slice(8, 184), slice(192, 197), slice(236, 244)
_PIECE_BYTES = 16 << 20
_GAP = re.compile(rb"\+([\d.]+)\x15([\d.]+)\x14" + MISSING.encode() + rb"(\d+)")


class EdfRecording(Recording):
    def __init__(self, path: Path, fs: float | None = None) -> None:
        self.name, self.files, self.notes = path.stem, [path], []
        try:
            self._read_header(path)
            first = self._parse(0, 1)
            rates = [check_rate(signal.sampling_frequency) for signal in first.signals]
            self._per_record = [signal.samples_per_data_record for signal in first.signals]
            self._read_annotations(first.data_record_duration, rates)
            self.channels = [
                self._channel(signal, rate * (fs / max(rates) if fs else 1), runs.length)
                for signal, rate, runs in zip(first.signals, rates, self._runs, strict=True)
            ]
        except InputError:
            raise
        except Exception:  # The cause is not chained, since it could quote the header.
            raise InputError(f"{path} has no valid EDF header") from None

    def _read_header(self, path: Path) -> None:
        with path.open("rb") as file:
            fixed = file.read(_FIXED_HEADER)
            count = int(fixed[-4:])
            self._header = bytearray(fixed + file.read(_FIXED_HEADER * max(count, 0)))
        # Nothing about the person is kept.
        self._header[_IDENTITY] = b"X".ljust(80) * 2 + b"01.01.8500.00.00"
        self._is_bdf = fixed.startswith(b"\xff")
        per_signal = self._header[_FIXED_HEADER:]
        sizes = [
            int(per_signal[216 * count + 8 * n :][:8]) * (3 if self._is_bdf else 2) for n in range(count)
        ]
        self._record_bytes = sum(sizes)
        self._annotation_bytes = np.repeat(
            [b"DF Annotations" in per_signal[16 * n :][:16] for n in range(count)], sizes
        )
        self._records = (path.stat().st_size - len(self._header)) // self._record_bytes
        if self._records < 1:
            raise InputError(f"{path} has a header but no samples")
        if (claimed := int(fixed[_RECORD_COUNT])) > self._records:
            self.notes = [f"the file is cut short: it has {self._records} of its {claimed} data records"]
        elif claimed > 0:
            self._records = claimed

    def _bytes(self, first: int, stop: int) -> bytes:
        with self.files[0].open("rb") as file:
            file.seek(len(self._header) + first * self._record_bytes)
            return file.read((stop - first) * self._record_bytes)

    def _parse(self, first: int, stop: int) -> Any:
        self._header[_RECORD_COUNT] = f"{stop - first:<8}".encode()
        with warnings.catch_warnings(action="ignore"):
            read = edfio.read_bdf if self._is_bdf else edfio.read_edf
            return read(bytes(self._header) + self._bytes(first, stop), header_encoding="latin-1")

    def _pieces(self, first: int, stop: int) -> list[tuple[int, int]]:
        step = max(_PIECE_BYTES // self._record_bytes, 1)
        return [(start, min(start + step, stop)) for start in range(first, stop, step)]

    def _read_annotations(self, duration: float, rates: list[float]) -> None:
        """When each data record starts, and the gaps that our own writer marks."""
        onsets, self._gaps = [], []
        for piece in self._pieces(0, self._records) if self._annotation_bytes.any() else ():
            records = np.frombuffer(self._bytes(*piece), np.uint8).reshape(-1, self._record_bytes)
            texts = np.ascontiguousarray(records[:, self._annotation_bytes])
            for onset, length, signal in _GAP.findall(texts.tobytes()):
                self._gaps.append((int(signal), float(onset), float(onset) + float(length)))
            if self._header[_KIND].endswith(b"+D"):
                onsets += [float(text.tobytes().partition(b"\x14")[0]) for text in texts]
        times = np.array(onsets or [0.0])
        if (np.diff(times) < duration - 0.5 / max(rates)).any():
            raise InputError(f"the data records of {self.files[0]} overlap in time")
        starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > duration + 0.5 / max(rates))
        self._rates = rates
        self._runs = [
            Runs(
                starts * count, np.rint((times[starts] - times[0]) * rate).astype(int), self._records * count
            )
            for count, rate in zip(self._per_record, rates, strict=True)
        ]

    @staticmethod
    def _channel(signal: Any, fs: float, length: int) -> Channel:
        span = signal.digital_max - signal.digital_min
        # The header's limits are decimal text, so noise in the last digits of their quotient means nothing.
        gain = float(f"{span / (signal.physical_max - signal.physical_min):.12g}")
        return Channel(
            name=signal.label,
            fs=fs,
            length=length,
            units=signal.physical_dimension,
            gain=gain,
            baseline=round(signal.digital_min - signal.physical_min * gain, 4),
            bits=span.bit_length(),
            zero=(signal.digital_min + signal.digital_max + 1) // 2,
        )

    def _stored(self, index: int, start: int, stop: int) -> Floats:
        count = self._per_record[index]
        pieces = self._pieces(start // count, -(-stop // count))
        digital = np.concatenate(
            [self._parse(*piece).signals[index].digital.astype(float) for piece in pieces]
        )
        return digital[start % count :][: stop - start]

    def counts(self, index: int, start: int, stop: int) -> Floats:
        counts = self._runs[index].read(partial(self._stored, index), start, stop)
        for signal, *ends in self._gaps:
            if signal == index:
                counts[slice(*(max(round(end * self._rates[index]) - start, 0) for end in ends))] = np.nan
        return counts

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self.channels[index].in_units(self.counts(index, start, stop))
