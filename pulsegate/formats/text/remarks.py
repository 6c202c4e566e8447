"""What loggers and people write among the samples: comments, status words and units."""

import re

from ...records.names import is_foreign_unit, unit_named
from .cells import Kind, has_value, is_comment, kind_of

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
