"""Lines of a table into numbers. A message gives a line's number but never its text, which could be personal."""

import io
import math
import warnings
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .cells import Kind, NumberStyle, is_blank, is_comment, kind_of, split
from .clock import clock_seconds
from .context import ContextReader
from .layout import Layout


class RowParser:
    def __init__(
        self,
        path: Path,
        layout: Layout,
        signals: list[int],
        times: list[int],
        others: ContextReader,
        *,
        needs_times: bool,
    ) -> None:
        """The columns come out in this order. Unless it `needs_times`, a time that cannot be read counts as none."""
        self._path, self._layout, self._places, self._times = path, layout, signals + times, times
        self._styles = {n: NumberStyle.of([row[n] for row in layout.rows]) for n in self._places}
        self._needs_times = needs_times
        self._others, self._rows = others, 0
        self.notes: list[str] = []

    def parse(self, text: str, first_number: int) -> Floats:
        """A row for each line that holds samples."""
        try:
            table = self._quickly(text)
        except ValueError:
            table = self._carefully(text.split("\n"), first_number)
        self._rows += len(table)
        return table

    def _note(self, text: str) -> None:
        self.notes += [] if text in self.notes else [text]

    def _quickly(self, text: str) -> Floats:
        """For a piece in which every row is whole and plain. Raises `ValueError` for any other."""
        layout, styles, written = self._layout, self._styles.values(), text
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
        if np.isinf(table).any():
            raise ValueError
        if marked := [
            row for n in self._others.places for row in np.flatnonzero(rows[str(n)] != "").tolist()
        ]:
            if len(lines := [line for line in written.split("\n") if line.strip()]) != len(table):
                raise ValueError
            for row in sorted(set(marked)):
                if self._others.places:
                    self._others.add(self._rows + row, lines[row])
        return table

    def _carefully(self, lines: list[str], first_number: int) -> Floats:
        layout, rows, clocks = self._layout, [], []
        clock = next((n for n in self._times if layout.kinds[n] == Kind.CLOCK), None)
        last_number = first_number + len(lines) - 1
        for number, line in enumerate(lines, first_number):
            if is_blank(line) or is_comment(line):
                continue
            cells = split(line, layout.separator)
            if cells[0] == "!" and not any(cells[1:]):
                if self._times:
                    continue  # The times show the hole.
                cells *= layout.width
            try:
                cells = self._filled(cells, number)
                rows.append([0.0 if n == clock else self._value(cells, n, number) for n in self._places])
            except InputError:
                if number != last_number:  # Only a last line that has no end can have been cut.
                    raise
                self._note("the last line is cut short, and was left out")
                continue
            if self._others.places:
                self._others.add(self._rows + len(rows) - 1, line)
            if clock is not None:
                clocks.append(
                    cells[clock] if self._needs_times or kind_of(cells[clock]) == Kind.CLOCK else ""
                )
        table = np.array(rows, dtype=float).reshape(-1, len(self._places))
        if clock is not None and clocks:
            try:
                table[:, self._places.index(clock)] = clock_seconds(clocks)
            except ValueError:
                if self._needs_times:
                    raise InputError(
                        f"{self._path}: a time in lines {first_number} to {last_number} cannot be read; "
                        "correct it, or give the rate with --fs"
                    ) from None
                table[:, self._places.index(clock)] = np.nan
        return table

    def _filled(self, cells: list[str], number: int) -> list[str]:
        layout = self._layout
        most, is_ragged = len(layout.kinds), layout.fewest < len(layout.kinds)
        if len(cells) < min(layout.fewest, layout.width) or (any(cells[most:]) and not is_ragged):
            raise InputError(f"{self._path}: line {number} has {len(cells)} cells, not {layout.width}")
        if any(cells[most:]):
            self._note(f"some rows go on past column {most}, and those cells were left out")
        return cells + [""] * (most - len(cells))

    def _value(self, cells: list[str], place: int, number: int) -> float:
        try:
            if not math.isinf(value := self._styles[place].parse(cells[place])):
                return value
        except ValueError:
            if place in self._times and not self._needs_times:
                return math.nan
        raise InputError(
            f"{self._path}: line {number}, column {place + 1}, is not a number like those above it; "
            "correct it or delete the line" + (", or give the rate with --fs" if place in self._times else "")
        )
