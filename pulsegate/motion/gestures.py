"""`find_gestures`: from a folder of templates and some files to the gestures in them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path
from statistics import median_low
from typing import Any, TypeAlias

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.motion.muscle import MUSCLE_RATE

from ..formats.reader import open_recording
from ..progress import Progress, silent
from ..records.recording import Recording
from .reading import read_motion, template_files
from .recogniser import Gesture, Recogniser

_Source: TypeAlias = str | os.PathLike[str] | Recording


@dataclass(frozen=True)
class GestureResult:
    files: Sequence[tuple[str, Sequence[Gesture]]]
    """Each file as it was given, and its gestures in order of time."""
    notes: Sequence[str]
    """What had to be assumed or left out."""

    @property
    def gestures(self) -> list[Gesture]:
        return [gesture for _, found in self.files for gesture in found]

    def summary(self) -> dict[str, Any]:
        return {
            "gestures": [asdict(gesture) for gesture in self.gestures],
            "no_gesture": [file for file, found in self.files if not found],
            "notes": list(self.notes),
        }


class _Notes:
    """Says a thing once, however many files it holds for."""

    def __init__(self) -> None:
        self._files: dict[str, list[str]] = {}

    def add(self, file: object, *notes: str) -> None:
        for note in notes:
            self._files.setdefault(note, []).append(str(file))

    def lines(self) -> list[str]:
        return [
            f"{first}{f' and {len(others)} more' if others else ''}: {note}"
            for note, (first, *others) in self._files.items()
        ]


def find_gestures(
    templates: str | os.PathLike[str],
    files: _Source | Iterable[_Source],
    *,
    fs: float | None = None,
    separator: str | None = None,
    skip: int | None = None,
    time_column: str | int | None = None,
    axes: Sequence[str | int] | None = None,
    muscle: str | int | None = None,
    min_score: float | None = None,
    seconds: float | None = None,
    progress: Progress = silent,
) -> GestureResult:
    """Find gestures in recordings of acceleration, with or without muscle tension.

    `templates` has one sub-folder of CSV files for each gesture. `fs`, `axes` and `muscle` hold for templates
    and files alike; `muscle="none"` ignores that column. `min_score` replaces the pass marks that are worked
    out from the templates. The muscle's part has been tested on synthetic signals only. `separator`, `skip` and
    `time_column` are those of `open_recording`, and hold for the templates too.

    Each CSV or TSV file in a sub-folder is one example, with or without rest around it. Without `axes`, the
    acceleration is three columns that are named alike but for x, y and z, or else the first three. One or two axes will
    do. The muscle is a column named like `muscle`, `tension`, `MTS` or `EMG`, and must have about the same gain in
    every file. If no file states a rate, 62.5 Hz is assumed, which changes only the times that are reported.

    By default a miss is preferred to a wrong name: a motion must fit a gesture better than any other gesture's example
    does. Noise that a sensor has low-pass filtered is not white, so only the pass mark holds it back.

    Each of the result's `gestures` has `file`, `start_s`, `end_s`, `gesture`, `score`, `acceleration_score`,
    `muscle_score` and `template`. A file without a gesture is no error.
    """
    if min_score is not None and not 0 <= min_score <= 1:
        raise InputError(f"the least score must be from 0 to 1, not {min_score:g}")
    sources = [files] if isinstance(files, str | os.PathLike | Recording) else list(files)
    opener = partial(open_recording, separator=separator, skip=skip, time_column=time_column)
    read, notes = partial(read_motion, opener=opener, fs=fs, axes=axes, muscle=muscle), _Notes()
    paths, left_out = template_files(Path(templates))
    known = []
    for done, (gesture, path) in enumerate(paths):
        progress("Reading templates", done / len(paths))
        motion = read(path)
        if not np.ptp(motion.acceleration, axis=0).any():
            raise InputError(f"the acceleration in {path} never changes; take it out of the templates")
        known.append((gesture, motion))

    unit = next((motion.unit for _, motion in known if motion.unit), None)
    known = [(gesture, motion.in_unit(unit)) for gesture, motion in known]
    lacking = [motion.file for _, motion in known if motion.muscle is None or not np.ptp(motion.muscle)]
    stated = [motion.fs for _, motion in known if motion.fs]

    @cache
    def recogniser(rate: float, with_muscle: bool) -> Recogniser:
        return Recogniser(known, rate, with_muscle=with_muscle, min_score=min_score)

    def assumed(rate: float) -> str:
        return f"no sampling rate is stated, so {rate:g} Hz was assumed; give it with --fs"

    for _, motion in known:
        notes.add(motion.file, *motion.notes)
        if stated and not motion.fs:
            notes.add(motion.file, assumed(median_low(stated)))
    results = []
    crowded: dict[str, str] = {}
    for done, source in enumerate(sources):
        progress("Matching", done / len(sources))
        motion = read(source, seconds=seconds).in_unit(unit)
        # Templates without a rate are taken to be like the file, and a file without one like the templates.
        rate = median_low(stated) if stated else MUSCLE_RATE
        notes.add(motion.file, *motion.notes, *([] if motion.fs else [assumed(rate)]))
        if motion.fs and not stated:
            rate = motion.fs
            notes.add(motion.file, "the templates state no sampling rate, and were taken to have the same")
        if motion.muscle is not None and lacking:
            notes.add(motion.file, f"the muscle was not used, since {lacking[0]} has no such signal")
        elif motion.muscle is None and not lacking:
            notes.add(motion.file, "there is no muscle column, so the acceleration alone was used")
        with_muscle = motion.muscle is not None and not lacking
        found = recogniser(rate, with_muscle).find(motion)
        crowded |= recogniser(rate, with_muscle).crowded
        if with_muscle and not found and not recogniser(rate, with_muscle).is_active(motion):
            notes.add(motion.file, "the muscle is far weaker than in any template; --muscle none ignores it")
        results.append((motion.file, found))
    if crowded:
        pairs = ", ".join(f"{gesture} (like {rival})" for gesture, rival in crowded.items())
        left_out.append(
            f"these gestures will seldom be named, since another's examples are too like theirs: {pairs}; "
            "make them more distinct, or give --min-score"
        )
    return GestureResult(results, left_out + notes.lines())
