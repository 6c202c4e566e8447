"""Lines into cells, and cells into numbers, times, or the comments, status words and units among the samples."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from pulsegate_models.words import Floats

from ...records.names import is_foreign_unit, unit_named

MISSING_MARKS = {"", "-", "--", "!", "?", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"}
ONE_COLUMN = "\x1f"
"""A separator that no line holds."""
_LOOKALIKES: dict[int, Any] = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"}
)
_LOOKALIKES |= dict.fromkeys(map(ord, "\ufeff\u200b\x1a\0"))
_LOOKALIKES |= {wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1B)}  # Full-width digits and signs.
_NUMBER = re.compile(
    r"[-+]?(\d+([.,]\d*)?|[.,]\d+|[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d*)?)(e[-+]?\d+)?", re.IGNORECASE
)
CLOCK = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_WORD_FIRST = re.compile(r"[^\w#]*[^\W\d]{2}|#[a-z/0]+[!?]$", re.IGNORECASE)
_GLUED_NUMBER = re.compile(r"[^\W\d]-?\d[\d.,]*$")
_NO_SAMPLE = re.compile(
    r"leads?.?off|^#|(?<![a-z])(l?off|lo|err(or)?|ovf|over(flow|range|load)?|sat(urated)?|clip(ped)?|invalid|inf"
    r"|lost|missing|no.?(signal|data|contact)|disconnected|timeout|fail(ed)?)(?![a-z])",
    re.IGNORECASE,
)
_SIGNED = re.compile(r"([-+\d.,:eE]*\d)[\s,;]*(?:#|//|<-).*")
_WORDED = re.compile(r"([-+\d.,:eE]*\d)[\s,;]+[(\[\"]?[^\W\d]{2}.*")
_MEASURE = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\W\d]+|%)")


class Kind(Enum):
    NUMBER = 0
    CLOCK = 1
    TEXT = 2
    EMPTY = 3


def is_blank(line: str) -> bool:
    return not line.translate(_LOOKALIKES).strip(' \t\r\n,;|"')


def is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #N/A or #VALUE!, is a cell."""
    return bool(re.match(r"[\s\ufeff]*(//|#(?!n/a\b|nv\b|[a-z/0]+[!?]))", line, re.IGNORECASE))


def split(line: str, separator: str) -> list[str]:
    line = line.translate(_LOOKALIKES).rstrip("\r\n")
    if separator in line:  # Arduino's serial monitor puts an arrow after its time.
        line = line.replace(" -> ", separator, 1)
    if separator == " ":
        # A unit belongs to the number before it, or in brackets to the name.
        cells = re.findall(
            r""""[^"]*"|'[^']*'|\S*\d [mu\xb5\u03bc]?[Vs](?!\S)|\S+(?: [\[(][^\])]*[\])])?""", line
        )
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [""])
    else:
        cells = line.split(separator)
    return [cell.strip().strip("'\"").strip() for cell in cells]


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _NUMBER.fullmatch(cell) or cell.casefold() in MISSING_MARKS:
        return Kind.NUMBER
    return (
        Kind.CLOCK if CLOCK.search(cell) and not re.search(r"[^\W\dtzapm]{2}", cell.casefold()) else Kind.TEXT
    )


def has_value(cells: list[str]) -> bool:
    return any(kind_of(cell) in (Kind.NUMBER, Kind.CLOCK) and re.search(r"\d", cell) for cell in cells)


@dataclass(frozen=True)
class NumberStyle:
    """How one column writes its numbers."""

    point: str = "."
    grouped: bool = False

    @classmethod
    def of(cls, cells: list[str]) -> "NumberStyle":
        numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
        for cell in numbers:
            if "." in cell and "," in cell:
                return cls(max(".,", key=cell.rindex), grouped=True)
        for mark, other in (".,", ",."):
            marked = [cell for cell in numbers if mark in cell]
            bare = [cell.lstrip("+-") for cell in numbers if mark not in cell]
            # Beside 998, 1,002 is a thousand and two.
            groups = all(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+", cell) for cell in marked)
            if marked and groups and (any(len(cell) == 3 for cell in bare) or marked[0].count(mark) > 1):
                return cls(other, grouped=True)
            if marked:
                return cls(mark, grouped=any(" " in cell or "'" in cell for cell in numbers))
        return cls(grouped=any(not cell.lstrip("+-").isdecimal() for cell in numbers))

    def parse(self, cell: str) -> float:
        """NaN for a missing sample. Raises `ValueError` for anything else that is no number."""
        if cell.casefold() in MISSING_MARKS:
            return math.nan
        if not _NUMBER.fullmatch(cell):
            raise ValueError
        other = "," if self.point == "." else "."
        if self.grouped:
            cell = re.sub(rf"[{other}' ](?=\d{{3}}(?!\d))", "", cell)
        if other in cell:
            raise ValueError
        return float(cell.replace(",", "."))


def clock_seconds(cells: Sequence[str]) -> Floats:
    """Times of day or elapsed times, NaN for none. Only an ISO date is read, since others can be read two ways."""
    first = next(filter(None, cells), "")
    if first[4:5] == first[7:8] == "-" and first[-1] not in "mM":
        import pandas as pd

        stamps = pd.to_datetime([cell.replace(",", ".") for cell in cells], format="ISO8601", utc=True)
        return (stamps - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    seconds = np.full(len(cells), np.nan)
    for n, cell in enumerate(cells):
        if match := CLOCK.search(cell):
            hours = int(match[1] or 0)
            if match[4]:
                hours = hours % 12 + 12 * (match[4].lower() == "pm")
            seconds[n] = 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))
        elif cell:
            raise ValueError
    return seconds


def is_status(cell: str) -> bool:
    """Such as `Leads off` or `Battery: 87`. A word that runs into a number is damage."""
    return bool(_WORD_FIRST.match(cell)) and kind_of(cell) == Kind.TEXT and not _GLUED_NUMBER.search(cell)


def stands_for_a_sample(cell: str) -> bool:
    return is_status(cell) and bool(_NO_SAMPLE.search(cell))


def measure(cell: str) -> tuple[str, str]:
    """`0.12 mV` as a number and a unit. Any other cell comes back whole, with no unit."""
    if (match := _MEASURE.fullmatch(cell)) and (unit_named(match[2]) or is_foreign_unit(match[2])):
        return match[1], unit_named(match[2]) or match[2]
    return cell, ""


def uncommented(cells: list[str], separator: str, *, may_be_title: bool = False) -> list[str]:
    """A row without the comment at its end. A cell that held only the comment stays, empty.

    In a line that `may_be_title`, such as `2 channels`, words after a lone number are no comment.
    """
    for n, cell in enumerate(cells):
        if kind_of(cell) != Kind.TEXT:
            continue
        # A cell such as `#2` before more numbers is a marker in a column of its own.
        is_last = separator == " " or not has_value(cells[n + 1 :]) or re.search(r"(#\*?|//) ", cell)
        if is_last and is_comment(cell) and has_value(cells[:n]):
            return cells[:n] + [""] * (separator != " ")
        if is_last and (match := _SIGNED.fullmatch(cell)):
            return [*cells[:n], match[1]]
        ends_a_row = n == len(cells) - 1 and (has_value(cells[:n]) if n else not may_be_title)
        if ends_a_row and (match := _WORDED.fullmatch(cell)) and not measure(cell)[1]:
            return [*cells[:n], match[1]]
    return cells
