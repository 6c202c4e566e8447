"""A text file as a recording. It is parsed once, in pieces, into temporary files of numbers."""

import io
import math
import re
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ...progress import Progress
from ..recording import MAX_CHANNELS, Recording, check_rate, missing_rate
from .cells import Kind, NumberStyle, is_blank, split
from .columns import describe_columns
from .encoding import open_text
from .layout import find_layout
from .times import DAY_S, Timing, clock_seconds, time_axis

_HEAD_LINES, _PIECE_CHARS, _LONGEST_LINE = 1500, 1 << 21, 100_000


class TextRecording(Recording):
    def __init__(self, path: Path, fs: float | None, progress: Progress) -> None:
        self.name, self.files = path.stem, [path]
        self._notes: list[str] = []
        with open_text(path) as file:
            head = list(islice(iter(partial(file.readline, _LONGEST_LINE), ""), _HEAD_LINES))
        if any(len(line) == _LONGEST_LINE or line.count(",") > 2 * MAX_CHANNELS for line in head):
            raise InputError(f"{path} has very long lines; save it with one sample on each line")
        self._layout = layout = find_layout(head, path)
        if layout.width > MAX_CHANNELS:
            raise InputError(f"{path} has {layout.width} columns; save it with one sample on each line")
        self._columns = columns = describe_columns(layout)
        if not columns.signals:
            raise InputError(f"{path} has no column of plain numbers beside its times")
        if (
            layout.above
            and re.search(r"\d", layout.above[-1])
            and not any(c.name in layout.above[-1] for c in columns.signals.values())
            and columns.fs is None
        ):
            self._notes.append(f"the samples were taken to start at line {layout.first_row + 1}")
        stated = columns.fs if fs is None else fs
        if stated is None and columns.time is None and len(layout.rows) > 1:
            raise missing_rate(path)

        self._places = [*columns.signals, *([] if columns.time is None else [columns.time])]
        self._styles = {n: NumberStyle.of([row[n] for row in layout.rows]) for n in self._places}
        self._store = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._store.close)
        with open_text(path) as file:
            rows = self._parse(file, progress)

        timing = Timing(stated, None, [])
        if columns.time is not None:
            timing = time_axis(partial(self._stored, -1), rows, columns.time_unit, stated, path)
        if timing.fs is None:
            raise missing_rate(path) if rows > 2 else InputError(f"{path} has only {rows} samples")
        self._runs, self.notes = timing.runs, self._notes + timing.notes
        rate = check_rate(timing.fs)
        self.channels = [replace(c, fs=rate, length=timing.length(rows)) for c in columns.signals.values()]

    def _pieces(self, file: TextIO) -> Iterator[tuple[int, str]]:
        """Whole lines, and the number of the first."""
        for _ in range(number := self._layout.first_row):
            file.readline()
        while text := file.read(_PIECE_CHARS) + file.readline(_LONGEST_LINE):
            yield number + 1, text
            number += text.count("\n")

    def _parse(self, file: TextIO, progress: Progress) -> int:
        rows, size, last_time = 0, self.files[0].stat().st_size, math.nan
        for number, text in self._pieces(file):
            try:
                table = self._quickly(text)
            except ValueError:
                table = self._carefully(text, number, is_end=not text.endswith("\n"))
            if len(table) and self._columns.time is not None:
                table[:, -1] = self._unwrapped(table[:, -1], last_time)
                last_time = table[-1, -1]
            self._store.write(table.tobytes())
            rows += len(table)
            progress("Reading", file.buffer.tell() / size)
        self._store.flush()
        return rows

    def _quickly(self, text: str) -> Floats:
        """For a piece in which every row is whole and plain. Raises `ValueError` for any other."""
        layout, styles = self._layout, self._styles.values()
        if any(style.grouped for style in styles):
            raise ValueError
        if any(style.point == "," for style in styles):
            if layout.separator == "," or ("." in text and Kind.CLOCK not in layout.kinds):
                raise ValueError
            text = text.replace(",", ".")
        formats = {Kind.NUMBER: "f8", Kind.CLOCK: "U48"}
        fields = [
            (str(n), formats[kind] if n in self._styles else "U1") for n, kind in enumerate(layout.kinds)
        ]
        with warnings.catch_warnings(action="ignore"):  # About a piece that is all blank.
            separator = None if layout.separator == " " else layout.separator
            rows = np.loadtxt(
                io.StringIO(text), fields, delimiter=separator, quotechar='"', comments=None, ndmin=1
            )
        columns = [rows[str(n)] for n in self._places]
        table = np.column_stack([clock_seconds(c.tolist()) if c.dtype.kind == "U" else c for c in columns])
        if np.isinf(table).any() or (self._columns.time is not None and np.isnan(table[:, -1]).any()):
            raise ValueError
        return table

    def _carefully(self, text: str, first_number: int, *, is_end: bool) -> Floats:
        """A message gives a line's number but never its text, which could be about the person."""
        layout, lines, rows = self._layout, text.split("\n"), []
        time = self._columns.time
        is_clock = time is not None and layout.kinds[time] == Kind.CLOCK
        clocks = []
        for number, line in enumerate(lines, first_number):
            if is_blank(line) or line.lstrip().startswith("#"):
                continue
            cells = split(line, layout.separator)
            if cells[0] == "!" and not any(cells[1:]):
                if time is not None:
                    continue  # The times show the hole.
                cells *= layout.width
            if len(cells) < layout.width and is_end and number == first_number + len(lines) - 1:
                self._notes.append("the last line is cut short, and was left out")
                continue
            if len(cells) < layout.width or any(cells[len(layout.kinds) :]):
                raise InputError(f"{self.files[0]}: line {number} has {len(cells)} cells, not {layout.width}")
            row = []
            for n in self._places:
                try:
                    row.append(0.0 if is_clock and n == time else self._styles[n].parse(cells[n]))
                    if math.isinf(row[-1]) or (n == time and math.isnan(row[-1])):
                        raise ValueError
                except ValueError:
                    raise InputError(
                        f"{self.files[0]}: line {number}, column {n + 1}, is not a number like those above it; "
                        "correct it or delete the line"
                    ) from None
            rows.append(row)
            clocks += [cells[time]] if time is not None and is_clock else []
        table = np.array(rows, dtype=float).reshape(-1, len(self._places))
        if clocks:
            try:
                table[:, -1] = clock_seconds(clocks)
            except ValueError:
                last = first_number + len(lines) - 1
                raise InputError(
                    f"{self.files[0]}: a time in lines {first_number} to {last} cannot be read"
                ) from None
        return table

    def _unwrapped(self, times: Floats, before: float) -> Floats:
        """A counter starts again, and a clock does at midnight."""
        before = times[0] if math.isnan(before) else before
        if period := self._columns.wraps_at:
            return before + np.cumsum(np.diff(times, prepend=before) % period)
        if self._columns.time is not None and self._layout.kinds[self._columns.time] == Kind.CLOCK:
            return times + DAY_S * np.cumsum(np.maximum(np.rint(-np.diff(times, prepend=before) / DAY_S), 0))
        return times

    def _stored(self, column: int, start: int, stop: int) -> Floats:
        width, pieces = len(self._places), [np.empty(0)]
        self._store.seek(8 * width * start)
        step = max(_PIECE_CHARS // width, 1)
        for first in range(start, stop, step):
            data = self._store.read(8 * width * min(step, stop - first))
            pieces.append(np.frombuffer(data).reshape(-1, width)[:, column].copy())
        return np.concatenate(pieces)

    def read(self, index: int, start: int, stop: int) -> Floats:
        stored = partial(self._stored, index)
        values = self._runs.read(stored, start, stop) if self._runs else stored(start, stop)
        return self.channels[index].in_units(values)
