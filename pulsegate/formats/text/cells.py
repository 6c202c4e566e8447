"""Lines into cells, and cells into numbers."""

import csv
import math
import re
from dataclasses import dataclass
from enum import Enum
from typing import Any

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
