"""Lines of a table into numbers. A message gives a line's number but never its text, which could be personal."""

import io
import math
import re
import warnings
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ...records.names import MILLIVOLTS, SECONDS, is_foreign_unit
from .cells import (
    Kind,
    NumberStyle,
    clock_seconds,
    has_value,
    is_blank,
    is_comment,
    is_status,
    kind_of,
    measure,
    split,
    stands_for_a_sample,
    uncommented,
)
from .context import ContextReader
from .layout import Layout

_DECIMAL_COMMA = re.compile(r"^.*\d,\d", re.MULTILINE)
_PLAIN = re.compile(r"[-+\d.,;:\s]*")
_DAMAGED_PAIR = re.compile(r"[:=][-\d.]+[^\W\d]+[\d:=]")
_JOINED = "some lines held several samples that had run together, and were taken apart"
_MISSING = "status words stand in place of some samples, which count as missing"
_STYLE_CHARS, _NEAR_THE_TOP = 20_000, 100
# Samples run together when a serial link loses the line end between them.
_LEAST_JOINED, _MOST_JOINED, _FEWEST_ROWS = 1000, 1e15, 200
_TWO_NUMBERS = re.compile(r"(-?\d+)(-\d+)|(-?\d\.(\d+))(-?\d\.(\d+))")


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
        self._learn_styles(text)
        try:
            table = self._quickly(text)
        except ValueError:
            table = self._carefully(text.split("\n"), first_number)
        self._rows += len(table := self._unjoined(table))
        return table

    def _learn_styles(self, text: str) -> None:
        """A column that starts with zeros, or empty, shows only later that it has decimal commas."""
        layout = self._layout
        plain = [n for n in self._places if not any(re.search("[.,]", row[n]) for row in layout.rows)]
        if layout.separator == "," or not plain or "," not in text:
            return
        if not (first := _DECIMAL_COMMA.search(text)):
            return
        rows = [
            split(line, layout.separator) for line in text[first.start() :][:_STYLE_CHARS].split("\n")[:-1]
        ]
        for n in plain:
            cells = [row[n] for row in rows if len(row) > n and row[n]]
            if self._styles[n] == NumberStyle() and sum("," in cell for cell in cells) > max(
                len(cells) / 2, 9
            ):
                self._styles[n] = NumberStyle.of(cells)

    def _unjoined(self, table: Floats) -> Floats:
        """Only a line of one sample, with at most a computer's time before it, can join the next unseen."""
        kinds = self._layout.kinds[: self._layout.width]
        if kinds not in ((Kind.NUMBER,), (Kind.CLOCK, Kind.NUMBER)) or not (
            joined := _joined_counts(table[:, 0])
        ):
            return table
        repeats = np.ones(len(table), dtype=int)
        repeats[list(joined)] = [len(parts) for parts in joined.values()]
        table, ends = np.repeat(table, repeats, axis=0), np.cumsum(repeats)
        for row, parts in joined.items():
            table[ends[row] - len(parts) : ends[row], 0] = parts
        self._note(_JOINED)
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
            at = number - first_number
            if not (cells := self._samples_in(line, repeats=lines[max(at - 1, 0) : at + 2].count(line) > 1)):
                continue
            if layout.width == 1 and len(parts := _two_numbers(cells[0])) > 1:
                self._note(_JOINED)
                rows.append([self._value(parts, 0, number)])
                cells = parts[1:]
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
                        "correct it, or give the rate with --fs or other times with --time-column"
                    ) from None
                table[:, self._places.index(clock)] = np.nan
        return table

    def _samples_in(self, line: str, *, repeats: bool) -> list[str]:
        """The cells of a row, or none for a line that only reports something. One that `repeats` keeps time."""
        layout = self._layout
        whole = split(line, layout.separator)
        if len(whole) == len(layout.kinds) and _PLAIN.fullmatch(line):
            return whole
        if (cells := uncommented(whole, layout.separator)) != whole:
            self._note("the comments on some rows were left out")
        if cells[0] == "!" and not any(cells[1:]):
            return [] if self._times else ["!"] * layout.width  # Times show the hole themselves.
        if not self._is_report(cells):
            return cells
        if (repeats or stands_for_a_sample(line.strip())) and not self._times:
            self._note(_MISSING)
            return [""] * layout.width
        self._note("some lines of text among the samples were left out")
        return []

    def _is_report(self, cells: list[str]) -> bool:
        layout = self._layout
        is_short = len(cells) < min(layout.fewest, layout.width)
        if is_short and len(cells) > 1 and self._times and is_status(cells[1]) and has_value(cells[:1]):
            return True
        if len(cells) == 1 and not layout.units and is_foreign_unit(measure(cells[0])[1]):
            return True
        if not is_status(cells[0]) or _DAMAGED_PAIR.search(cells[0]):
            return False
        return not has_value(cells[1:]) or (
            layout.kinds[0] != Kind.TEXT
            and (is_short or len(cells) > len(layout.kinds) or cells[0][-1] in ":=")
        )

    def _filled(self, cells: list[str], number: int) -> list[str]:
        layout = self._layout
        most, is_ragged = len(layout.kinds), layout.fewest < len(layout.kinds)
        is_remark = is_status(next(filter(None, cells[most:]), ""))
        if len(cells) < min(layout.fewest, layout.width) or (
            any(cells[most:]) and not (is_ragged or is_remark)
        ):
            raise InputError(
                f"{self._path}: line {number} has {len(cells)} cells, not {layout.width}; "
                f"correct it or delete the line{self._if_misplaced(number)}"
            )
        if any(cells[most:]):
            self._note(f"some rows go on past column {most}, and those cells were left out")
        return cells + [""] * (most - len(cells))

    def _if_misplaced(self, number: int) -> str:
        near_top = number <= self._layout.first_row + _NEAR_THE_TOP
        return (
            f", or give --skip {number} if the table starts below it, or its --separator" if near_top else ""
        )

    def _number(self, cell: str, place: int) -> float:
        """In the column's usual unit, if its cells have one."""
        if not (usual := self._layout.units.get(place)):
            return self._styles[place].parse(cell)
        digits, unit = measure(cell)
        value = self._styles[place].parse(digits)
        if unit in ("", usual):
            return value
        for sizes in (MILLIVOLTS, SECONDS):
            if unit in sizes and usual in sizes:
                return float(f"{value * sizes[unit] / sizes[usual]:.15g}")
        raise ValueError

    def _value(self, cells: list[str], place: int, number: int) -> float:
        try:
            if not math.isinf(value := self._number(cells[place], place)):
                return value
        except ValueError:
            if place in self._times and not self._needs_times:
                return math.nan
            if (
                place not in self._times
                and is_status(cells[place])
                and not _DAMAGED_PAIR.search(cells[place])
            ):
                self._note(_MISSING)
                return math.nan
        raise InputError(
            f"{self._path}: line {number}, column {place + 1}, is not a number like those above it; "
            "correct it or delete the line"
            + self._if_misplaced(number)
            + (
                ", or give the rate with --fs or other times with --time-column"
                if place in self._times
                else ""
            )
        )


def _two_numbers(cell: str) -> list[str]:
    """The parts of `12-15` or `0.120.15`, which can be read in only one way. Otherwise the cell alone."""
    if not (match := _TWO_NUMBERS.fullmatch(cell)):
        return [cell]
    if match[1]:
        return [match[1], match[2]]
    return [match[3], match[5]] if len(match[4]) == len(match[6]) else [cell]


def _readings(digits: str, low: float, high: float) -> list[list[int]]:
    """Every way to cut the digits into counts within these bounds."""
    if not digits:
        return [[]]
    return [
        [int(digits[:cut]), *rest]
        for cut in range(1, len(digits) + 1)
        if digits[0] != "0" and low <= int(digits[:cut]) <= high
        for rest in _readings(digits[cut:], low, high)
    ]


def _joined_counts(values: Floats) -> dict[int, list[int]]:
    """By row, the counts in a number such as 340341 that is far above the rest, and whose parts fit between its
    neighbours. Only an ADC's unsigned counts are looked at, since elsewhere it could be a true spike."""
    present = values[np.isfinite(values)]
    if len(present) < _FEWEST_ROWS or present.min() < 0 or (present % 1).any():
        return {}
    limit = max(10 * float(np.percentile(present, 90)), _LEAST_JOINED)
    usual = present[present < limit]
    step = np.abs(np.diff(usual)).max()
    low, high = max(usual.min() - step, 10), usual.max() + step
    found = {}
    for row in np.flatnonzero((values >= limit) & (values < _MOST_JOINED)).tolist():
        number = int(values[row])
        before, after = values[max(row - 1, 0) : row], values[row + 1 : row + 2]
        if not number & (number + 1) or number in before or number in after:  # An ADC at its rail.
            continue
        ways = []
        for parts in _readings(str(number), low, high):
            steps = np.abs(np.diff([*before[before < limit], *parts, *after[after < limit]]))
            ways += [(steps.sum(), parts)] if steps.max() <= step else []
        if ways:
            found[row] = min(ways)[1]
    return found
