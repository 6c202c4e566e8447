"""EDF+ output, through edfio. Unlike the other writers it holds the recording in memory, at 2 bytes a sample."""

import io
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import edfio
import numpy as np

from pulsegate_models.errors import InputError

from ..progress import Progress
from ..records.gaps import spans_of
from ..records.recording import BLOCK_SAMPLES, Recording
from .edf_context import MISSING

_LOW, _HIGH = -32768, 32767
_LONGEST_RECORD_S = 1000


class _Checked(io.BytesIO):
    """Passes writes on to a file. Given the file itself, edfio uses NumPy's `tofile`, which hides a failure."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: Any) -> int:
        return self._file.write(data)


def _ascii(text: str, length: int) -> str:
    plain = text.replace("\u00b5", "u").replace("\u03bc", "u")
    return "".join(char if " " <= char <= "~" else "?" for char in plain)[:length]


def write_edf(recording: Recording, path: Path, progress: Progress) -> list[str]:
    rates = [Fraction(channel.fs).limit_denominator(_LONGEST_RECORD_S) for channel in recording.channels]
    duration = int(np.lcm.reduce([rate.denominator for rate in rates]))
    records = max(
        -(-c.length // int(rate * duration)) for c, rate in zip(recording.channels, rates, strict=True)
    )
    if not records or duration > _LONGEST_RECORD_S:
        raise InputError(
            "EDF cannot hold an empty recording, or these sampling rates together; write .csv or .npy"
        )

    signals, annotations, notes = [], [], []
    for n, (channel, rate) in enumerate(zip(recording.channels, rates, strict=True)):
        digital = np.full(records * int(rate * duration), _LOW, dtype=np.int16)
        missing = np.ones(len(digital), dtype=bool)
        for start in range(0, channel.length, BLOCK_SAMPLES):
            counts = np.rint(recording.counts(n, start, min(start + BLOCK_SAMPLES, channel.length)))
            if ((counts < _LOW) | (counts > _HIGH)).any():
                raise InputError(
                    f"channel {channel.name} does not fit EDF's 16 bits; write .hea, .csv or .npy"
                )
            digital[start : start + len(counts)] = np.nan_to_num(counts, nan=_LOW)
            missing[start : start + len(counts)] = np.isnan(counts)
            progress("Writing", (n + start / channel.length) / len(rates))
        for start, stop in spans_of(missing).tolist():
            annotations.append(
                edfio.EdfAnnotation(float(start / rate), float((stop - start) / rate), f"{MISSING}{n}")
            )

        low, high = ((count - channel.baseline) / channel.gain for count in (_LOW, _HIGH))
        try:
            signal = edfio.EdfSignal.from_digital(
                digital,
                float(rate),
                label=_ascii(channel.name, 16),
                physical_dimension=_ascii(channel.units, 8),
                physical_range=(low, high),
            )
        except ValueError as error:
            raise InputError(f"EDF cannot hold the scale of channel {channel.name}; write .hea") from error
        signals.append(signal)
        if signal.label != channel.name or float(rate) != channel.fs:
            notes.append(f"EDF holds channel {n} as {signal.label!r} at {float(rate):.9g} Hz")
        if not np.allclose(signal.physical_range, (low, high), rtol=1e-12, atol=0):
            notes.append(f"EDF rounds the scale of channel {n} to 8 characters; that changes no count")
    if annotations:
        notes.append(
            "EDF has no gaps and holds whole records, so gaps and the padding are annotated as missing"
        )
    with path.open("wb") as file:
        edfio.Edf(signals, data_record_duration=duration, annotations=annotations or None).write(
            _Checked(file)
        )
    return notes
