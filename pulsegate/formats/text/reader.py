"""A text file as a recording. It is parsed once, in pieces, into temporary files of numbers."""

import math
import os
import re
import tempfile
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
from charset_normalizer import from_bytes

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ...progress import Progress
from ...records.names import is_kind, split_unit, unit_named
from ...records.recording import MAX_CHANNELS, Recording, check_rate, missing_rate, rate_notes
from ...records.spool import Spool
from ..times.axis import Timing, time_axis, with_counter
from ..times.order import Unwrapper
from .cells import Kind
from .columns import Columns, describe_columns, holds_only_times
from .context import ContextReader
from .headings import find_heading, stated_rate
from .labels import Labels
from .layout import Hints, Layout, find_layout
from .rows import RowParser

# Latin-1 takes any bytes, and digits are the same in every code page.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_SAMPLE_BYTES = 1 << 16
_HEAD_LINES, _PIECE_CHARS, _LONGEST_LINE = 1500, 1 << 21, 100_000
_MOST_HEAD_LINES = 20_000


def _open_text(path: Path) -> TextIO:
    """In whatever encoding it has."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    is_cut = path.stat().st_size > _SAMPLE_BYTES
    while is_cut and not start[-1:].isascii():  # It must not end within a character.
        start = start[:-4]
    match = from_bytes(start, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False).best()
    text = str(match or "")
    if not match or sum(char < " " and char not in "\t\n\r" for char in text) > 2 + len(text) // 100:
        way_out = (
            "it needs its .hea file beside it"
            if path.suffix == ".dat"
            else "see docs/reference/recordings.md"
        )
        raise InputError(f"{path} is neither text nor a kind of recording that Pulsegate reads; {way_out}")
    return path.open(encoding=match.encoding, errors="replace")


def _head(file: TextIO, skip: int, path: Path) -> list[str]:
    """The first lines. Those without a digit do not count, since a log can start with minutes of `Leads off`."""
    deque(islice(file, skip), maxlen=0)
    head, counted = list[str](), 0
    while counted < _HEAD_LINES and len(head) < _MOST_HEAD_LINES and (line := file.readline(_LONGEST_LINE)):
        head.append(line)
        counted += bool(re.search(r"\d", line))
    if any(len(line) == _LONGEST_LINE or line.count(",") > 2 * MAX_CHANNELS for line in head):
        raise InputError(f"{path} has very long lines; save it with one sample on each line")
    file.seek(0)
    return head


def _pieces(file: TextIO, first_row: int) -> Iterator[tuple[int, str]]:
    """Whole lines, and the number of the first."""
    for _ in range(number := first_row):
        file.readline()
    while text := file.read(_PIECE_CHARS) + file.readline(_LONGEST_LINE):
        yield number + 1, text
        number += text.count("\n")


def _start_note(layout: Layout, columns: Columns) -> list[str]:
    """The last line above the table could be a damaged row, unless something was read from it."""
    if not layout.above:
        return []
    last = layout.above[-1].strip()
    words = re.split(r"[,;:=|\t]", last)
    is_used = (
        any(channel.name in last for channel in columns.signals.values())
        or any(unit_named(word.strip(" \"'")) or split_unit(word)[1] or word == "-" for word in words)
        or stated_rate([last])
    )
    may_be_row = re.search(r"\d", last) or (layout.width == 1 and not last.startswith("#"))
    return (
        [f"the samples were taken to start at line {layout.first_row + 1}"]
        if may_be_row and not is_used
        else []
    )


def _no_signal(path: Path) -> InputError:
    return InputError(
        f"{path} has times, but its signal column is empty, missing or not numbers; export it again, "
        "or give its --separator, or --time-column none if those are the samples"
    )


class TextRecording(Recording):
    _is_table = True

    def __init__(self, path: Path, fs: float | None, hints: Hints, progress: Progress) -> None:
        self.name, self.files = path.stem, [path]
        with _open_text(path) as file:
            if hints.separator or not (labels := Labels(_head(file, hints.skip, path))).names:
                self._read_table(file, [], fs, hints, progress)
                return
            with tempfile.TemporaryFile("w+", encoding="utf-8") as table:
                table.writelines(islice(file, hints.skip))
                table.writelines(labels.table(file))
                table.seek(0)
                self._read_table(table, labels.names, fs, hints, progress)
        if labels.left_out:
            self.note(f"{labels.left_out} values with rare labels were left out")

    def _read_table(
        self, file: TextIO, names: list[str], fs: float | None, hints: Hints, progress: Progress
    ) -> None:
        """`names` are the columns', if no header gives them."""
        path = self.files[0]
        heading = find_heading(head := _head(file, hints.skip, path))
        layout = find_layout(head[heading.lines :], hints.skip + heading.lines, hints.separator, path)
        if layout.width > MAX_CHANNELS:
            raise InputError(f"{path} has {layout.width} columns; save it with one sample on each line")
        header = ["\t".join(names)] if names else []
        columns = describe_columns(
            replace(layout, above=layout.above + header), heading, hints.time_column, path
        )
        if names:
            columns = replace(columns, header="")  # The file has no such line.
        stated = columns.fs if fs is None else fs
        if not columns.signals or (
            hints.time_column is None and holds_only_times(layout, if_unnamed=stated is None)
        ):
            raise _no_signal(path)
        has_columns = len(columns.signals) > 1
        if stated is None and columns.time is None and len(layout.rows) > 1:
            raise missing_rate(path, has_columns=has_columns)

        clocks = [place for place in (columns.counter, columns.time) if place is not None]
        others = ContextReader(layout, columns)
        parser = RowParser(path, layout, list(columns.signals), clocks, others, needs_times=fs is None)
        unwrappers = [Unwrapper(columns.wraps_at, is_clock=layout.kinds[n] == Kind.CLOCK) for n in clocks]
        self._width, rows, size = len(columns.signals) + len(clocks), 0, os.fstat(file.fileno()).st_size
        self._store = Spool(np.float64, self._width)
        for number, text in _pieces(file, layout.first_row):
            if len(table := parser.parse(text, number)):
                for column, unwrapped in enumerate(unwrappers, len(columns.signals)):
                    table[:, column] = unwrapped(table[:, column])
                self._store.write(rows, table)
                rows += len(table)
            progress("Reading", file.buffer.tell() / size)

        timing = Timing(stated, None, [])
        if columns.time is not None:
            timing = time_axis(partial(self._stored, -1), rows, columns.time_unit, fs, path, columns.fs)
        if columns.counter is not None:
            is_given = timing.fs == stated
            timing = with_counter(timing, partial(self._stored, -2), rows, path, rate_is_given=is_given)
        if timing.fs is None:
            raise (
                missing_rate(path, timing.fault, has_columns=has_columns)
                if rows > 2
                else InputError(f"{path} has only {rows} samples")
            )
        self._runs, self.notes = timing.runs, _start_note(layout, columns) + parser.notes + timing.notes
        rate = check_rate(timing.fs)
        self.context = others.context(rows, rate, timing.runs)
        if hints.skip or heading.lines:
            left_out = [*dict.fromkeys([*self.context.left_out, "the lines above the table"])]
            self.context = replace(self.context, start=self.context.start or heading.start, left_out=left_out)
        self.note(*rate_notes(columns.fs, fs))
        self.channels = [replace(c, fs=rate, length=timing.length(rows)) for c in columns.signals.values()]
        self._columns = list(range(len(self.channels)))
        self._drop_empty([n for n, place in enumerate(columns.signals) if place in layout.awaited], rows)

    def _drop_empty(self, suspects: list[int], rows: int) -> None:
        """An empty ECG or PPG column stays if it is the only one, so that no other column is taken for it."""
        starts = range(0, rows, _PIECE_CHARS)
        empty = [
            n
            for n in suspects
            if all(np.isnan(self._stored(n, at, min(at + _PIECE_CHARS, rows))).all() for at in starts)
        ]
        if not (others := [n for n in self._columns if n not in empty]):
            raise _no_signal(self.files[0])
        self.note(*(f"the column {self.channels[n].name} is empty" for n in empty))
        if any(is_kind(self.channels[n].name, kind) for n in others for kind in ("ECG", "PPG")):
            self._columns, self.channels = others, [self.channels[n] for n in others]

    def _stored(self, column: int, start: int, stop: int) -> Floats:
        step, pieces = max(_PIECE_CHARS // self._width, 1), [np.empty(0)]
        for first in range(start, stop, step):
            pieces.append(self._store.read(first, min(first + step, stop))[:, column].copy())
        return np.concatenate(pieces)

    def read(self, index: int, start: int, stop: int) -> Floats:
        stored = partial(self._stored, self._columns[index])
        values = self._runs.read(stored, start, stop) if self._runs else stored(start, stop)
        return self.channels[index].in_units(values)
