"""What a recording holds beside its samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any, NamedTuple, TypeAlias

Start: TypeAlias = datetime | time
START_COLUMN = "start"
"""In a table, its first cell is the start."""
_LOSSY = re.compile(r" ?\(lossy: ([a-z+]+)\)")
_MARKS = re.compile(
    r"mark|event|annot|symptom|button|trigger|comment|label|(?<![a-z])(note|tag)", re.IGNORECASE
)


class Mark(NamedTuple):
    """An annotation, or a cell in a column of markers."""

    time_s: float
    text: str
    duration_s: float | None = None
    column: str = ""


@dataclass(frozen=True, kw_only=True)
class Context:
    start: Start | None = None
    """Of the first sample. A time of day alone, if the date is not known."""
    marks: Sequence[Mark] = ()
    lossy: Sequence[str] = ()
    """The lossy codecs and modes from which samples were rebuilt."""
    left_out: Sequence[str] = ()
    """The parts of the file that are in neither the samples nor this. They are named, and never quoted."""

    def without(self, *parts: str) -> "Context":
        return replace(self, left_out=[*self.left_out, *parts])

    def after_loss(self, *names: str) -> "Context":
        return replace(self, lossy=list(dict.fromkeys([*self.lossy, *names])))

    def faster(self, factor: float) -> "Context":
        """At another sampling rate, each mark stays with its sample."""
        marks = [
            mark._replace(
                time_s=mark.time_s / factor, duration_s=mark.duration_s and mark.duration_s / factor
            )
            for mark in self.marks
        ]
        return replace(self, marks=marks)

    def summary(self) -> dict[str, Any]:
        return {
            "start": self.start and self.start.isoformat(),
            "marks": len(self.marks),
            "lossy": list(self.lossy),
            "left_out": list(self.left_out),
        }

    @property
    def lossy_tag(self) -> str:
        """How the header of any format says it."""
        return f"(lossy: {'+'.join(self.lossy)})" if self.lossy else ""


def split_lossy_tag(text: str) -> tuple[str, list[str]]:
    """The text without its tag, and the names in that."""
    return _LOSSY.sub("", text), match[1].split("+") if (match := _LOSSY.search(text)) else []


def parse_start(text: str) -> Start:
    """From ISO 8601. Raises `ValueError`."""
    return time.fromisoformat(text) if text[2:3] == ":" else datetime.fromisoformat(text)


def names_marks(label: str) -> bool:
    return bool(_MARKS.search(label))
