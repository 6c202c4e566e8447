"""Writes a recording as CSV, WFDB, EDF or NumPy."""

import csv
import os
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import WriteError, check_outputs, staged
from ..progress import Progress, silent
from ..records.context import START_COLUMN
from ..records.recording import BLOCK_SAMPLES, Recording
from ..replacing import RECORDING
from .marks import one_line_marks, with_duration
from .wfdb_context import LOSSY_COMMENT, MARKS_COMMENT, MARKS_SUFFIX, read_marks

_LONGEST_NOTE = 255


def write_recording(
    recording: Recording, path: str | os.PathLike[str], progress: Progress = silent, *, force: bool = False
) -> list[str]:
    """Write a recording in the format that `path` names. Gives a note on anything that it could not hold as it was.

    - `.csv` has `time_s` and each channel in its units, with an empty cell where a sample is missing.
    - `.npy` has float64 counts, samples by channels, with NaN where a sample is missing.
    - `.hea` is WFDB, with a `.dat` file in format 16, or in format 32 if a sample needs it.
    - `.edf` is EDF+, with annotations for the gaps and for the padding of the last data record.

    Only EDF takes channels that differ in rate or length. All but `.npy` hold the start time and the marks,
    and say if the samples were rebuilt from a lossy codec.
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
    context = recording.context
    parts = {
        "the start time": context.start,
        "the marks": context.marks,
        "saying that it is lossy": context.lossy,
    }
    lost = ", or ".join(part for part, value in parts.items() if value)
    return [f".npy has no place for {lost}; the other formats have"] if lost else []


def _write_csv(recording: Recording, path: Path, progress: Progress) -> list[str]:
    names = [
        " ".join(
            filter(None, [channel.name, recording.context.lossy_tag, channel.units and f"[{channel.units}]"])
        )
        for channel in recording.channels
    ]
    sparse, notes = _sparse_columns(recording)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer, done = csv.writer(file, lineterminator="\n"), 0
        writer.writerow(["time_s", *map(as_text_cell, [*names, *sparse])])
        for table in _tables(recording, recording.read, progress):
            times = np.round((done + np.arange(len(table))) / recording.channels[0].fs, 9)
            rows = np.column_stack([times, np.where(np.isnan(table), None, table)]).tolist()  # type: ignore[call-overload]
            for cells in sparse.values():
                for number, row in enumerate(rows, done):
                    row.append(cells.get(number))
            writer.writerows(rows)
            done += len(table)
    return notes


def _sample_of(recording: Recording, seconds: float) -> int:
    channel = recording.channels[0]
    return round(max(min(seconds * channel.fs, channel.length - 1), 0))


def _outside_note(recording: Recording) -> list[str]:
    count = sum(not 0 <= mark.time_s <= recording.channels[0].seconds for mark in recording.context.marks)
    return [f"marks before the first sample or after the last were moved there: {count}"] if count else []


def _sparse_columns(recording: Recording) -> tuple[dict[str, dict[int, str]], list[str]]:
    """The cells of each by their row. A mark that came from a column fills the rows that it lasts."""
    marks, notes = one_line_marks(recording.context.marks, has_columns=True)
    columns: dict[str, dict[int, str]] = {}
    for mark in marks:
        cells, first = columns.setdefault(mark.column or "marker", {}), _sample_of(recording, mark.time_s)
        text = mark.text if mark.column else with_duration(mark)
        last = (
            _sample_of(recording, mark.time_s + mark.duration_s - 1 / recording.channels[0].fs)
            if mark.column and mark.duration_s
            else first
        )
        for row in range(first, max(first, last) + 1):
            cells[row] = f"{cells[row]}; {text}" if row in cells else as_text_cell(text)
    if start := recording.context.start:
        columns[START_COLUMN + "_time" * (START_COLUMN in columns)] = {0: start.isoformat()}
    return columns, notes + _outside_note(recording)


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
    if began := recording.context.start:
        lines[0] += f" {began:%H:%M:%S}" + f".{began.microsecond:06}".rstrip(".0")
        lines[0] += f" {began:%d/%m}/{began.year:04}" if isinstance(began, datetime) else ""
        notes += [f"WFDB has no place for the start's time zone, {began.tzname()}"] if began.tzinfo else []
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
    if recording.context.lossy:
        lines.append(f"# {LOSSY_COMMENT} {recording.context.lossy_tag}")
    if recording.context.marks:
        lines.append(f"# {MARKS_COMMENT}")
        notes += _write_wfdb_marks(recording, path)
    path.write_text("\n".join(lines) + "\n")
    return notes


def _write_wfdb_marks(recording: Recording, path: Path) -> list[str]:
    """As comment annotations. One at sample 0 would be read as a definition, so it goes to sample 1."""
    import wfdb

    marks, notes = one_line_marks(sorted(recording.context.marks, key=lambda mark: mark.time_s))
    texts = [with_duration(mark).encode() for mark in marks]
    wfdb.wrann(
        path.stem,
        MARKS_SUFFIX[1:],
        np.array([max(_sample_of(recording, mark.time_s), 1) for mark in marks]),
        ['"'] * len(marks),
        aux_note=[text[:_LONGEST_NOTE].decode(errors="ignore").encode().decode("latin-1") for text in texts],
        write_dir=str(path.parent),
    )
    if len(read_marks(path, 1.0)) != len(marks):  # wfdb hides a failed write.
        raise WriteError(f"cannot write {path.stem}{MARKS_SUFFIX}; make room, or write somewhere else")
    if max(map(len, texts)) > _LONGEST_NOTE:
        notes.append(f"WFDB cuts a mark to {_LONGEST_NOTE} bytes")
    return [f"the marks are in {path.stem}{MARKS_SUFFIX}", *notes, *_outside_note(recording)]


def _write_edf(recording: Recording, path: Path, progress: Progress) -> list[str]:
    from .edf_writer import write_edf

    return write_edf(recording, path, progress)


_WRITERS = {".csv": _write_csv, ".hea": _write_wfdb, ".edf": _write_edf, ".npy": _write_npy}
