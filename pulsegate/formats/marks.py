"""Marks, as the formats that are written can hold them."""

import re
from collections.abc import Sequence

from ..records.context import Mark

_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


def one_line_marks(marks: Sequence[Mark], *, has_columns: bool = False) -> tuple[list[Mark], list[str]]:
    """With a note if a text was changed. Where there are no columns, a text starts with its column if it needs to."""
    is_mixed = len({mark.column for mark in marks}) > 1
    plain = []
    for mark in marks:
        is_named = mark.column and not has_columns and (is_mixed or not re.search(r"[^\W\d]", mark.text))
        plain.append(
            mark._replace(text=_CONTROLS.sub(" ", f"{mark.column}: {mark.text}" if is_named else mark.text))
        )
    changed = any(_CONTROLS.search(mark.text) for mark in marks)
    return plain, ["line breaks and other control characters in marks became spaces"] if changed else []


def with_duration(mark: Mark) -> str:
    return mark.text if mark.duration_s is None else f"{mark.text} (for {round(mark.duration_s, 6):.15g} s)"
