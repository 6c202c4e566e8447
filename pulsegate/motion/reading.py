"""Recordings of motion, and a folder of them as templates."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..formats.reader import open_recording
from ..formats.times.axis import MISSING, NO_UNIT
from ..records.recording import MissingRateError, Recording, missing_rate
from .columns import find_axes, find_muscle, unit_in_g

FEWEST_SAMPLES, MOST_SAMPLES = 5, 10_000_000
_FASTEST_GUESS_HZ = 2000
_TEMPLATE_SUFFIXES = (".csv", ".tsv")


@dataclass(frozen=True, kw_only=True)
class Motion:
    file: str
    fs: float | None
    acceleration: Floats
    """Samples by axes. Straight lines bridge the gaps."""
    muscle: Floats | None
    """Samples by one."""
    missing: NDArray[np.bool_]
    unit: float | None
    """Of the acceleration, in g, if the file names it."""
    notes: Sequence[str]

    def in_unit(self, unit: float | None) -> "Motion":
        if not (unit and self.unit):
            return self
        return replace(self, acceleration=self.acceleration * (self.unit / unit), unit=unit)


def _open(path: Path, fs: float | None, opener: Callable[..., Recording]) -> tuple[Recording, bool]:
    """Also gives whether the rate is known."""
    try:
        recording = opener(path, fs=fs)
    except MissingRateError:
        return opener(path, fs=1000.0), False
    # The reader guesses a unit of time that suits an ECG, so it takes 0.1 s for 0.1 ms.
    guessed, rate = [note for note in recording.notes if NO_UNIT in note], recording.channels[0].fs
    if fs is None and guessed and rate > _FASTEST_GUESS_HZ:
        recording = recording.with_rate(rate / 1000)
        mended = f"{NO_UNIT}, and the rate was taken to be {rate / 1000:g} Hz"
        recording.notes = [mended if note in guessed else note for note in recording.notes]
    return recording, True


def _is_blank(recording: Recording, index: int) -> bool:
    return all(np.isnan(block).all() for block in recording.blocks(index, recording.channels[index].length))


def _bridged(recording: Recording, index: int, times: Floats, file: str) -> tuple[Floats, NDArray[np.bool_]]:
    """A channel at these times, and where it was missing."""
    channel = recording.channels[index]
    values = recording.read(index, 0, channel.length)
    own_times, present = np.arange(len(values)) / channel.fs, np.isfinite(values)
    if present.sum() < FEWEST_SAMPLES:
        raise InputError(
            f"{file} has under {FEWEST_SAMPLES} samples of {channel.name}, too few for a gesture"
        )
    return np.interp(times, own_times[present], values[present]), np.interp(times, own_times, ~present) > 0


def read_motion(
    source: str | os.PathLike[str] | Recording,
    *,
    opener: Callable[..., Recording] = open_recording,
    fs: float | None = None,
    axes: Sequence[str | int] | None = None,
    muscle: str | int | None = None,
    seconds: float | None = None,
) -> Motion:
    if isinstance(source, Recording):
        file, recording, has_rate = source.name, source, True
    else:
        file, (recording, has_rate) = os.fspath(source), _open(Path(source), fs, opener)
    if seconds is not None and not has_rate:
        raise missing_rate(Path(file))
    recording = recording.part(None, seconds)
    tension = find_muscle(recording, muscle)
    found = find_axes(recording, axes, tension)
    if muscle is None and tension is not None and _is_blank(recording, tension):
        tension = None
    used, first = found + ([] if tension is None else [tension]), recording.channels[found[0]]
    if max(recording.channels[n].length for n in used) > MOST_SAMPLES:
        raise InputError(f"{file} spans over {MOST_SAMPLES:,} samples; split it, or give --seconds")

    times = np.arange(first.length) / first.fs
    columns, gaps = zip(*(_bridged(recording, n, times, file) for n in used), strict=True)
    table, missing = np.column_stack(columns), np.any(gaps, axis=0)
    notes = [note for note in recording.notes if MISSING not in note]
    if missing.any():
        notes.append(f"{missing.sum()} {MISSING}")
    if len(used) < len(recording.channels) and axes is None:
        notes.append(f"only these columns were used: {', '.join(recording.channels[n].name for n in used)}")
    return Motion(
        file=file,
        fs=first.fs if has_rate else None,
        acceleration=table[:, : len(found)],
        muscle=None if tension is None else table[:, -1:],
        missing=missing,
        unit=unit_in_g(first.units),
        notes=notes,
    )


def template_files(folder: Path) -> tuple[list[tuple[str, Path]], list[str]]:
    """Each template's gesture and file, and why other entries were left out. Hidden ones are passed over."""

    def entries(parent: Path) -> list[Path]:
        return sorted(p for p in parent.iterdir() if not p.name.startswith(".") and p.name != "__MACOSX")

    layout = "give a folder with one sub-folder of CSV files for each gesture"
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}; {layout}")
    files, left_out = [], {}
    for gesture in entries(folder):
        if not gesture.is_dir():
            left_out[gesture] = "it is not in a gesture's sub-folder"
            continue
        if not (paths := entries(gesture)):
            left_out[gesture] = "it is empty"
        for path in paths:
            if not path.is_file() or path.suffix.lower() not in _TEMPLATE_SUFFIXES:
                left_out[path] = "it is not a CSV file"
            elif not path.stat().st_size:
                left_out[path] = "it is empty"
            else:
                files.append((gesture.name, path))
    if not files:
        raise InputError(f"{folder} holds no templates; {layout}")
    return files, [f"{path}: left out, since {reason}" for path, reason in left_out.items()]
