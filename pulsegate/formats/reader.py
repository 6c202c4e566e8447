"""The one way in for recordings. docs/reference/recordings.md says what is read, and how."""

import os
from pathlib import Path
from pkgutil import resolve_name
from typing import TypeAlias

from pulsegate_models.errors import InputError

from ..progress import Progress, silent
from ..records.recording import Recording, at_given_rate, check_length, check_rate, from_array
from ..wording import rebuilt
from .table import FORMATS, TEXT, WFDB, Format
from .text.layout import Hints

Source: TypeAlias = Recording | str | os.PathLike[str] | None
MAX_FILE_BYTES = 64 << 30

_NOT_RECORDINGS = {
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*"): "a picture; give the samples themselves",
    (b"%PDF",): "a PDF; give the samples themselves",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or a zip archive; unpack it, or save the sheet as CSV",
    (b"<?xml", b"\xef\xbb\xbf<?xml", b"<AnnotatedECG"): "XML; export the samples as CSV, EDF or WFDB",
    (b"\x1f\x8b",): "compressed with gzip; unpack it first",
}


def open_recording(
    source: Source = None,
    *,
    fs: float | None = None,
    separator: str | None = None,
    skip: int | None = None,
    time_column: str | int | None = None,
    progress: Progress = silent,
) -> Recording:
    """Open a recording in any of the formats that Pulsegate reads. None gives five minutes of sample ECG.

    `fs` is the sampling rate, for a file that has none or has it wrong. What had to be worked out is listed in
    the result's `notes`.

    Three arguments settle what is ambiguous in a text file. `separator` is the mark between cells, or "tab", "space" or
    "none". `skip` is the number of lines to ignore at the top. `time_column` is a name, a number from 0, or "none".

    Samples are read in pieces. Text is parsed once into temporary files, at 8 bytes a value, and a MATLAB file is held
    in memory. In a two-dimensional array, the longer side is time.
    """
    hints = Hints.of(separator, skip, time_column)
    if isinstance(source, Recording):
        if hints != Hints():
            raise InputError("an open recording has been read already; give its layout where it is opened")
        if fs is not None:
            raise InputError("an open recording has its rate already; give fs where it is opened")
        return source
    if fs is not None:
        check_rate(fs)
    if source is None:
        from pulsegate_tb.stimulus import sample_ecg

        millivolts, own_fs = sample_ecg()
        sample = from_array(millivolts, own_fs, gain=200.0, name="MIT-BIH 208 (sample)")
        return at_given_rate(sample, fs)
    header = wfdb_header(path := Path(source))
    if (found := WFDB if header else _format_of(path)) is TEXT:
        recording = resolve_name(found.reader)(path, fs, hints, progress)
    else:
        recording = resolve_name(found.reader)(header or path, fs)
        if hints != Hints():
            recording.note("it is not text, so --separator, --skip and --time-column do not apply")
    if not recording.channels:
        raise InputError(f"{source} holds no signal")
    if lossy := rebuilt(recording.context.lossy):
        recording.note(lossy)
    for channel in recording.channels:
        check_length(recording.name, channel.length, channel.fs)
    return recording


def wfdb_header(path: Path) -> Path | None:
    if path.suffix == ".hea":
        return path if path.is_file() else None
    beside = [path.with_suffix(".hea")] if path.suffix in (".dat", ".atr", ".mat") else []
    headers = [*beside, *([] if path.is_file() else [Path(f"{path}.hea")])]
    return next((header for header in headers if header.is_file()), None)


def record_files(path: Path) -> list[Path]:
    """Every file that a recording is read from, found without reading its samples."""
    if wfdb_header(path) or not path.is_file():
        return [file for file in open_recording(path).files if file.is_file()]
    return [path]


def _format_of(path: Path) -> Format:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name one recording in it")
    if not path.exists():
        raise InputError(f"there is no file {path}, nor a WFDB record of that name")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file; save the samples in one first")
    if not 0 < (size := path.stat().st_size) <= MAX_FILE_BYTES:
        raise InputError(
            f"{path} is " + (f"over the limit of {MAX_FILE_BYTES >> 30} GB" if size else "empty")
        )
    with path.open("rb") as file:
        start = file.read(16)
    found = next((known for known in FORMATS if known.claims(start, path.suffix)), TEXT)
    for marks, what in _NOT_RECORDINGS.items():
        if start.startswith(marks) and not start.startswith(found.marks):
            raise InputError(f"{path} is {what}")
    return found
