"""The start of a table, the marks in its sparse columns, and what else it holds that is no signal."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from ...records.context import START_COLUMN, Context, Mark, Start, names_marks, parse_start, split_lossy_tag
from ...records.gaps import Runs
from ...records.names import is_personal
from .cells import CLOCK, MISSING_MARKS, Kind, clock_seconds, split
from .columns import Columns
from .layout import Layout

_FEW, _SPARSE = 100, 0.1
"""A column holds marks if it has no more than a few cells, or than this share of the rows."""
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_STAMP = re.compile(
    rf"({_DATE.pattern})[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)(?![\d:.]| ?[ap]m) ?(Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_UNIX_S = (1e9, 4e9)


class ContextReader:
    """`places` are the columns that may still turn out to hold marks."""

    def __init__(self, layout: Layout, columns: Columns) -> None:
        self._layout, self._columns = layout, columns
        # A sparse column may lie past the table's width, where `columns` has no names.
        cells = split(columns.header.lstrip("#% "), layout.separator)
        self._names = (cells + [""] * len(layout.kinds))[: len(layout.kinds)]
        self._others = [
            n for n in range(len(layout.kinds)) if n not in (*columns.signals, columns.time, columns.counter)
        ]
        self.places = list(self._others)
        self._cells: dict[int, list[tuple[int, str]]] = {place: [] for place in self.places}

    def add(self, row: int, line: str) -> None:
        cells = split(line, self._layout.separator)
        for place in [n for n in self.places if n < len(cells) and cells[n].casefold() not in MISSING_MARKS]:
            self._cells[place].append((row, cells[place]))
            if len(self._cells[place]) > _FEW + _SPARSE * row and not self._is_for_marks(place):
                self.places.remove(place)

    def _is_for_marks(self, place: int) -> bool:
        return names_marks(self._names[place]) and not re.search(
            r"(?i)birth|(patient|subject).?name", self._names[place]
        )

    def _holds_marks(self, place: int, rows: int) -> bool:
        """A cell in the first row alone describes the recording, and may be a name."""
        cells = self._cells[place]
        is_sparse = place in self.places and len(cells) <= _SPARSE * rows and cells[-1][0] > 0
        return self._is_for_marks(place) or (is_sparse and not is_personal(self._names[place]))

    def context(self, rows: int, fs: float, runs: Runs | None) -> Context:
        marks, left_out = [], []
        for place in filter(self._cells.get, self._others):
            if self._holds_marks(place, rows):
                for row, text, count in _stretches(self._cells[place]):
                    sample = runs.place_of(row) if runs else row
                    marks.append(
                        Mark(sample / fs, text, count / fs if count > 1 else None, self._names[place])
                    )
            elif self._names[place] != START_COLUMN or self._start() is None:
                left_out.append(self._title(place))
        for place in self._columns.signals:
            cells = [row[place].lstrip("+-") for row in self._layout.rows]
            if any(cell.isdecimal() and len(cell) < 300 and int(cell) != float(cell) for cell in cells):
                left_out.append(f"the digits past the 15th in {self._title(place)}")
        if any(line != self._columns.header for line in self._layout.above):
            left_out.append("the lines above the table")
        if self._columns.time is not None and self._names[self._columns.time] != "time_s":
            left_out.append("each row's own time, for which the sampling rate stands")
        context = Context(
            start=self._start(), marks=sorted(marks, key=lambda mark: mark.time_s), left_out=left_out
        )
        return context.after_loss(*split_lossy_tag(self._columns.header)[1])

    def _title(self, place: int) -> str:
        return f"column {place + 1}" + (f" ({self._names[place]})" if self._names[place] else "")

    def _start(self) -> Start | None:
        if not self._layout.rows:
            return None
        first = dict(enumerate(self._layout.rows[0]))
        cells = {n: cell for n, cell in first.items() if not is_personal(self._names[n])}
        clocks = [cell for n, cell in cells.items() if self._layout.kinds[n] == Kind.CLOCK]
        dates = [cell for cell in cells.values() if _DATE.fullmatch(cell)]
        above = [line for line in self._layout.above if re.match(r"(?i)\W*(start|record)", line)]
        with suppress(ValueError, OverflowError):
            if self._names.count(START_COLUMN) and ":" in (cell := first[self._names.index(START_COLUMN)]):
                return parse_start(cell)
            for text in [*clocks, *(f"{day} {clock}" for day in dates for clock in clocks), *above]:
                if stamp := _STAMP.search(text):
                    return datetime.fromisoformat(f"{stamp[1]}T{stamp[2]}{(stamp[3] or '').upper()}")
            for cell in clocks:
                # Without hours, or from 0, it is the time that has passed.
                if (
                    (clock := CLOCK.search(cell))
                    and clock[1]
                    and (seconds := clock_seconds([clock[0]])[0]) >= 1
                ):
                    return (datetime.min + timedelta(seconds=seconds)).time()
            if self._columns.time is not None:
                count = float(first[self._columns.time].replace(",", "."))
                for seconds in (count / 1000**power for power in range(4)):
                    if _UNIX_S[0] <= seconds < _UNIX_S[1] and self._may_be_unix(count / seconds):
                        return datetime.fromtimestamp(seconds, UTC)
        return None

    def _may_be_unix(self, per_second: float) -> bool:
        """A counter of microseconds since a reset can be as large, but its steps are then far too long."""
        first, last = (
            float(self._layout.rows[n][self._columns.time or 0].replace(",", ".")) for n in (0, -1)
        )
        return (last - first) / per_second < 0.5 * len(self._layout.rows)


def _stretches(cells: list[tuple[int, str]]) -> Iterator[tuple[int, str, int]]:
    """The first row, the text and the length of each run of equal cells."""
    first = 0
    for n, (row, text) in enumerate(cells):
        if cells[n + 1 : n + 2] != [(row + 1, text)]:
            yield cells[first][0], text, n + 1 - first
            first = n + 1
