"""Writes a recording as CSV, WFDB, EDF or NumPy."""

import csv
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import check_outputs, staged
from ..progress import Progress, silent
from ..records.recording import BLOCK_SAMPLES, Recording
from ..replacing import RECORDING


def write_recording(
    recording: Recording, path: str | os.PathLike[str], progress: Progress = silent, *, force: bool = False
) -> list[str]:
    """Write a recording in the format that `path` names. Gives a note on anything that it could not hold as it was.

    - `.csv` has `time_s` and each channel in its units, with an empty cell where a sample is missing.
    - `.npy` has float64 counts, samples by channels, with NaN where a sample is missing.
    - `.hea` is WFDB, with a `.dat` file in format 16, or in format 32 if a sample needs it.
    - `.edf` is EDF+, with annotations for the gaps and for the padding of the last data record.

    Only EDF takes channels that differ in rate or length. It is built in memory, and the others are written in pieces.
    A file that is there, with other contents, is replaced only with `force`.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    check_writable(path, recording.files)
    if suffix != ".edf" and len({(channel.fs, channel.length) for channel in recording.channels}) > 1:
        raise InputError("the channels differ in rate or length; write .edf, or one at a time with --channel")
    with staged(path, RECORDING, force) as stand_in:
        return _WRITERS[suffix](recording, stand_in, progress)


def check_writable(path: Path, inputs: Iterable[Path]) -> None:
    """What `write_recording` would refuse for its name alone."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"cannot tell a format from the name {path.name}; end it in {', '.join(_WRITERS)}")
    check_outputs([path, path.with_suffix(".dat") if suffix == ".hea" else None], inputs)
    if suffix == ".hea" and not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise InputError(f"a WFDB record's name has only letters, digits, - and _, not {path.stem!r}")


def as_text_cell(text: str) -> str:
    """A spreadsheet takes a cell that starts with one of these for a formula."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )


def _tables(
    recording: Recording, read: Callable[[int, int, int], Floats], progress: Progress
) -> Iterator[Floats]:
    length, width = recording.channels[0].length, len(recording.channels)
    step = max(BLOCK_SAMPLES // width, 1)
    for start in range(0, length, step):
        yield np.column_stack([read(index, start, min(start + step, length)) for index in range(width)])
        progress("Writing", (start + step) / length)


def _write_npy(recording: Recording, path: Path, progress: Progress) -> list[str]:
    shape = (recording.channels[0].length, len(recording.channels))
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for table in _tables(recording, recording.counts, progress):
            file.write(np.ascontiguousarray(table, "<f8").data)
    return []


def _write_csv(recording: Recording, path: Path, progress: Progress) -> list[str]:
    names = [
        f"{channel.name} [{channel.units}]" if channel.units else channel.name
        for channel in recording.channels
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer, done = csv.writer(file, lineterminator="\n"), 0
        writer.writerow(["time_s", *map(as_text_cell, names)])
        for table in _tables(recording, recording.read, progress):
            times = np.round((done + np.arange(len(table))) / recording.channels[0].fs, 9)
            writer.writerows(np.column_stack([times, np.where(np.isnan(table), None, table)]).tolist())  # type: ignore[call-overload]
            done += len(table)
    return []


def _write_wfdb(recording: Recording, path: Path, progress: Progress) -> list[str]:
    """By hand, because wfdb cannot write in pieces. 16 bits are tried first, and 32 if a sample needs them."""
    data = path.with_suffix(".dat")
    for bits in (16, 32):
        invalid, first, sums = -(1 << (bits - 1)), None, np.zeros(len(recording.channels), dtype=np.int64)
        with data.open("wb") as file:
            for table in map(np.rint, _tables(recording, recording.counts, progress)):
                if (np.abs(table) >= -invalid).any():
                    break
                values = np.nan_to_num(table, nan=invalid).astype(f"<i{bits // 8}")
                file.write(values.tobytes())
                first, sums = values[0] if first is None else first, sums + values.sum(axis=0)
            else:
                break
    else:
        raise InputError("the samples do not fit WFDB's 32 bits; write .npy or .csv")

    lines = [
        f"{path.stem} {len(recording.channels)} {recording.channels[0].fs:.15g} {recording.channels[0].length}"
    ]
    notes = []
    for n, channel in enumerate(recording.channels):
        units = re.sub(
            r"[^\w/%^?-]", "_", channel.units.replace("\u00b5", "u").replace("\u03bc", "u"), flags=re.ASCII
        )
        name = " ".join(channel.name.encode("ascii", "replace").decode().split())
        if name != channel.name or channel.baseline != round(channel.baseline):
            notes.append(f"WFDB holds channel {n} as {name!r}, with a baseline of {round(channel.baseline)}")
        checksum = (int(sums[n]) + 32768) % 65536 - 32768
        calibration = f"{channel.gain!r}({round(channel.baseline)})/{units or 'NU'}"
        start = 0 if first is None else first[n]
        lines.append(
            f"{data.name} {bits} {calibration} {channel.bits} {channel.zero} {start} {checksum} 0 {name}"
        )
    path.write_text("\n".join(lines) + "\n")
    return notes


def _write_edf(recording: Recording, path: Path, progress: Progress) -> list[str]:
    from .edf_writer import write_edf

    return write_edf(recording, path, progress)


_WRITERS = {".csv": _write_csv, ".hea": _write_wfdb, ".edf": _write_edf, ".npy": _write_npy}
