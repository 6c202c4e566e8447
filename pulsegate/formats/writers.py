"""The one way out for recordings, and what the formats' writers share."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import check_outputs, staged
from ..progress import Progress, silent
from ..records.context import Mark
from ..records.recording import BLOCK_SAMPLES, Recording
from ..replacing import RECORDING
from .table import WFDB, WRITTEN, Format

_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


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
    wanted = check_writable(path, recording.files)
    if not wanted.holds_mixed_rates and len({(own.fs, own.length) for own in recording.channels}) > 1:
        raise InputError("the channels differ in rate or length; write .edf, or one at a time with --channel")
    with staged(path, RECORDING, force) as stand_in:
        return resolve_name(str(wanted.writer))(recording, stand_in, progress)


def check_writable(path: Path, inputs: Iterable[Path]) -> Format:
    """Gives the format that `path` names. Refuses what `write_recording` would for the name alone."""
    if not (wanted := WRITTEN.get(path.suffix.lower())):
        raise InputError(f"cannot tell a format from the name {path.name}; end it in {', '.join(WRITTEN)}")
    check_outputs([path, *map(path.with_suffix, wanted.written_beside)], inputs)
    if wanted is WFDB and not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise InputError(f"a WFDB record's name has only letters, digits, - and _, not {path.stem!r}")
    return wanted


def sample_tables(
    recording: Recording, read: Callable[[int, int, int], Floats], progress: Progress
) -> Iterator[Floats]:
    """Block after block, with a column for each channel."""
    length, width = recording.channels[0].length, len(recording.channels)
    step = max(BLOCK_SAMPLES // width, 1)
    for start in range(0, length, step):
        yield np.column_stack([read(index, start, min(start + step, length)) for index in range(width)])
        progress("Writing", (start + step) / length)


def sample_at(recording: Recording, seconds: float) -> int:
    channel = recording.channels[0]
    return round(max(min(seconds * channel.fs, channel.length - 1), 0))


def moved_marks_note(recording: Recording) -> list[str]:
    count = sum(not 0 <= mark.time_s <= recording.channels[0].seconds for mark in recording.context.marks)
    return [f"marks before the first sample or after the last were moved there: {count}"] if count else []


def one_line_marks(marks: Sequence[Mark], *, has_columns: bool = False) -> tuple[list[Mark], list[str]]:
    """With a note if a text was changed. Where there are no columns, a text starts with its column if it needs to."""
    is_mixed = len({mark.column for mark in marks}) > 1
    plain = []
    for mark in marks:
        is_named = mark.column and not has_columns and (is_mixed or not re.search(r"[^\W\d]", mark.text))
        plain.append(
            mark._replace(text=_CONTROLS.sub(" ", f"{mark.column}: {mark.text}" if is_named else mark.text))
        )
    changed = any(_CONTROLS.search(mark.text) for mark in marks)
    return plain, ["line breaks and other control characters in marks became spaces"] if changed else []


def with_duration(mark: Mark) -> str:
    return mark.text if mark.duration_s is None else f"{mark.text} (for {round(mark.duration_s, 6):.15g} s)"
