"""Finds the table in the first lines of a file: its separator, its first row and the kinds of its columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from pulsegate_models.errors import InputError

from ...records.names import is_kind, is_time, unit_named
from .cells import (
    ONE_COLUMN,
    Kind,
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

_NAMED_SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "none": ONE_COLUMN,
}
_SEPARATORS = ("\t", ";", "|", ",", " ", ONE_COLUMN)
_COLONS = re.compile(r"(?!\d\d?:\d\d(:\d\d)?([.,]\d+)?$|\d\d:\d\d:\d\d)[-+\d.]+( ?: ?[-+\d.]+)+")
"""A row of numbers with colons between them, and no clock time."""
_RECURRING = 3
"""Rows of an odd length are damage, unless the first lines hold this many."""


@dataclass(frozen=True)
class Hints:
    """What a user says about a text file whose layout is ambiguous."""

    separator: str | None = None
    skip: int = 0
    time_column: str | None = None

    @classmethod
    def of(cls, separator: str | None, skip: int | None, time_column: str | int | None) -> "Hints":
        if separator is not None:
            given, separator = separator, _NAMED_SEPARATORS.get(separator.casefold(), separator)
            if len(separator) != 1 or separator.isalnum() or separator in '\r\n"+-.':
                raise InputError(
                    f"--separator takes one mark such as ;, or tab, space or none, not {given!r}"
                )
        if skip is not None and skip < 0:
            raise InputError(f"--skip takes a number of lines, 0 or more, not {skip}")
        return cls(separator, skip or 0, None if time_column is None else str(time_column).strip())


@dataclass(frozen=True)
class Layout:
    separator: str
    kinds: tuple[Kind, ...]
    first_row: int
    """Its line's number, from 0."""
    above: list[str]
    """The lines before it that are not blank."""
    rows: list[list[str]]
    """The first rows, filled up with empty cells."""
    fewest: int
    """The cells that every row has. If rows are ragged, those after them are optional."""
    units: dict[int, str]
    """Of the columns that have one in their cells. `rows` holds only the numbers."""
    awaited: frozenset[int]
    """Columns that are named as an ECG or a PPG, and empty so far."""

    @property
    def width(self) -> int:
        """Without the empty cells at the end of every row."""
        return max(n for n, kind in enumerate(self.kinds) if kind != Kind.EMPTY) + 1


def is_header(cells: list[str], count: int) -> bool:
    return (
        len(cells) == count
        and not has_value(cells)
        and any(is_time(c) or is_kind(c, "ECG") for c in cells[:2])
    )


def _fits(cells: list[str], kinds: tuple[Kind, ...]) -> bool:
    if cells[0] == "!":
        return True
    if len(kinds) > 1 and not has_value(cells):
        return False
    found = [
        Kind.NUMBER if n and stands_for_a_sample(cell) else kind_of(cell) for n, cell in enumerate(cells)
    ]
    found += [Kind.EMPTY] * (len(kinds) - len(found))
    pairs = list(zip(found, kinds, strict=False))
    return (
        all(kind == Kind.EMPTY for kind in found[len(kinds) :])
        and all(kind in (wanted, Kind.EMPTY) or wanted in (Kind.TEXT, Kind.EMPTY) for kind, wanted in pairs)
        and next(kind for kind, wanted in pairs if wanted in (Kind.NUMBER, Kind.CLOCK)) != Kind.EMPTY
    )


def _lengths(rows: list[list[str]], usual: int) -> tuple[int, int]:
    """The fewest and the most cells of a row. Rows may leave out the last columns that their header names."""
    is_row = [kind_of(cells[0]) in (Kind.NUMBER, Kind.CLOCK) and has_value(cells) for cells in rows]
    counts = Counter(len(cells) for cells, counted in zip(rows, is_row, strict=True) if counted)
    lengths = {usual, *(length for length, count in counts.items() if count >= _RECURRING)}
    above = rows[: is_row.index(True)][-2:] if any(is_row) else []
    headers = [len(cells) for cells in above if is_header(cells, len(cells)) and all(cells)]
    is_table = max(counts, default=1) > 1
    return min(lengths), max(*lengths, *(headers if is_table else []), 1)


def _is_stray(cells: list[str], count: int) -> bool:
    """Whether the line between a header and the first good row is a damaged row, rather than a title or units."""
    if count > 1:
        return has_value(cells) and (len(cells) == count or not is_status(cells[0]))
    return not (unit_named(cells[0]) or re.search(r"[^\W\d]{2}|^[-=_*]+$", cells[0]))


def _take_units(rows: list[list[str]]) -> dict[int, str]:
    """Leaves only the numbers in each column whose cells mostly have a unit, and gives that unit."""
    units = {}
    for n in range(max(map(len, rows), default=0)):
        filled = [cells for cells in rows if len(cells) > n and cells[n]]
        found = [measure(cells[n])[1] for cells in filled[len(filled) // 2 :][:50]]
        if len(filled) >= _RECURRING and (unit := Counter(found).most_common(1)[0][0]):
            units[n] = unit
            for cells in filled:
                cells[n] = measure(cells[n])[0]
    return units


def _awaited(rows: list[list[str]], kinds: tuple[Kind, ...]) -> frozenset[int]:
    header = next((cells for cells in rows if is_header(cells, len(kinds))), [])
    return frozenset(
        n
        for n, name in enumerate(header)
        if kinds[n] == Kind.EMPTY and (is_kind(name, "ECG") or is_kind(name, "PPG"))
    )


def _try(separator: str, lines: dict[int, str]) -> Layout | None:
    if separator != ONE_COLUMN and not any(separator in line for line in lines.values()):
        return None
    rows = {
        number: uncommented(split(line, separator), separator, may_be_title=True)
        for number, line in lines.items()
        if not is_comment(line)
    }
    units = _take_units(list(rows.values()))
    # Titles are at the top, so the lower half shows what a row looks like.
    lower = [cells for cells in list(rows.values())[len(rows) // 2 :] if cells[0] != "!"]
    lower = (
        [cells for cells in lower if re.search(r"\d", "".join(cells)) or not is_status(cells[0])]
        or lower
        or [["!"]]
    )
    fewest, count = _lengths(list(rows.values()), Counter(map(len, lower)).most_common(1)[0][0])
    if count == 1 and separator != ONE_COLUMN:
        return None
    seen = [
        Counter(
            kind_of(cells[n])
            for cells in lower
            if fewest <= len(cells) <= count and any(cells[n : n + 1]) and not stands_for_a_sample(cells[n])
        )
        for n in range(count)
    ]
    kinds = tuple(column.most_common(1)[0][0] if column else Kind.EMPTY for column in seen)
    awaited = _awaited(list(rows.values()), kinds) if any(map(has_value, lower)) else frozenset[int]()
    kinds = tuple(Kind.NUMBER if n in awaited else kind for n, kind in enumerate(kinds))
    if Kind.NUMBER not in kinds:
        return None
    fitting = (number for number, cells in rows.items() if _fits(cells, kinds))
    if (first := next(fitting, None)) is None:
        return None
    before = [number for number in rows if number < first][-2:]
    has_no_unit = rows[first] == ["-"] and before and not unit_named(rows[before[-1]][0])
    is_cut = not before and len(rows[first]) < fewest and rows[first][0] != "!"
    if has_no_unit or is_cut:
        first = next(fitting, first)
    elif len(before) == 2 and is_header(rows[before[0]], count) and _is_stray(rows[before[1]], count):
        first = before[1]
    table = [
        cells + [""] * (count - len(cells))
        for number, cells in rows.items()
        if number >= first and fewest <= len(cells) <= count
    ]
    above = [line for number, line in lines.items() if number < first]
    return Layout(separator, kinds, first, above, table, fewest, units, awaited)


def _is_one_column(layout: Layout, lines: list[str], path: Path) -> bool:
    """Whether rows like `12,5` or `1 024` are one number each."""
    whole = [
        uncommented([line.strip().rstrip(",;")], ONE_COLUMN)[0] for line in lines if not is_comment(line)
    ]
    cells = [measure(cell)[0] for cell in whole if re.search(r"\d", cell) and not is_status(cell)]
    if not cells or (layout.width > 1 and Kind.TEXT in layout.kinds[: layout.fewest]):
        return False
    if layout.separator == " ":
        grouped = all(re.fullmatch(r"[-+]?\d{1,3}([ \xa0\u202f]\d{3})*([.,]\d+)?", cell) for cell in cells)
        return grouped and any(re.search(r"^\S+$|\s0\d\d", cell) for cell in cells)
    if layout.separator != "," or not all(
        re.fullmatch(r"[-+]?[\d.]+(,\d+(e[-+]?\d+)?)?", c, re.I) for c in cells
    ):
        return False
    if any("." in cell and not re.match(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,|$)", cell) for cell in cells):
        return False
    pairs = [cell.split(",") for cell in cells if "," in cell]
    names = split(layout.above[-1], ",") if layout.above else []
    if len(pairs) < len(cells) / 2 and is_header(names, 2) and all(names) and not unit_named(names[1]):
        return False
    if len(pairs) < 0.99 * len(cells) or any(re.match(r"-0,|[^,]*,0\d", cell) for cell in cells):
        return True
    if all(float(a[0].replace(".", "")) < float(b[0].replace(".", "")) for a, b in pairwise(pairs)):
        return False
    if all(len(fraction) == 1 for _, fraction in pairs):
        return True
    if layout.above:
        return len(names) != 2
    raise InputError(
        f"{path}: its rows could be two whole numbers, or one with a decimal comma; "
        "give --separator comma for two, or --separator none for one"
    )


def _parts_only_remarks(layout: Layout) -> bool:
    """Whether the separator comes only before words on a few rows, while commas may part the numbers."""
    has_commas = layout.separator != "," and all("," in row[0] for row in layout.rows[-10:])
    return has_commas and layout.fewest == 1 and set(layout.kinds[1:]) == {Kind.TEXT}


def find_layout(head: list[str], start: int, given: str | None, path: Path) -> Layout:
    """`head` starts at the line `start`. Without a `given` separator, the first that makes a table is taken."""
    lines = {number: line for number, line in enumerate(head, start) if not is_blank(line)}
    if not lines:
        raise InputError(f"{path} is empty" + (f" after line {start}; check --skip" if start else ""))
    if re.match(r"\s*<[?!A-Za-z]", "".join(head[:3])) and "</" in "".join(head):
        raise InputError(f"{path} is XML or HTML; export the samples as CSV, EDF or WFDB")
    if given:
        if layout := _try(given, lines):
            return layout
        raise InputError(
            f"{path} has no rows of numbers with that --separator; give another, or leave it out"
        )
    has_colons = sum(bool(_COLONS.fullmatch(line.strip())) for line in lines.values()) > len(lines) / 4
    for separator in (":",) * has_colons + _SEPARATORS:
        layout = _try(separator, lines)
        if (
            layout
            and not _parts_only_remarks(layout)
            and not _is_one_column(layout, [lines[n] for n in lines if n >= layout.first_row], path)
        ):
            return layout
    raise InputError(
        f"{path} has no rows of numbers: it is a header alone, or not a recording; "
        "if it has a table, give its --separator, or --skip the lines above it"
    )
