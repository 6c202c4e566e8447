"""The start and the annotations of an EDF file. Whose recording it is, is never read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from ..records.context import Context, Mark, Start, split_lossy_tag
from .edf_header import Header
from .header_fields import text_in

MISSING = "missing sample, signal "
"""With the signal's number, the annotation of a gap. EDF has no mark of its own for one."""
_LIST = re.compile(rb"([-+]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def marks_in(data: bytes) -> Iterator[Mark]:
    """Their times count from the header's start."""
    for onset, duration, texts in _LIST.findall(data):
        for text in filter(None, map(text_in, texts.split(b"\x14"))):
            if not text.startswith(MISSING):
                yield Mark(float(onset), text, float(duration) if duration else None)


def edf_context(header: Header, marks: Sequence[Mark], first_onset: float) -> Context:
    patient, recording = (text_in(header.identity[at : at + 80]).split() for at in (0, 80))
    descriptions = [split_lossy_tag(signal.description) for signal in header.signals]
    start: Start | None = None
    unreadable = True
    with suppress(ValueError, OverflowError):
        start, unreadable = _start(header.identity[160:], recording, first_onset), False
    parts = {
        "the patient's identification": set(patient) - {"X"},
        "the recording's identification": set(recording[2 * (recording[:1] == ["Startdate"]) :]) - {"X"},
        "the descriptions of transducers and filters": any(text for text, _ in descriptions),
        "the start time, which cannot be read": unreadable,
    }
    return Context(
        start=start,
        marks=[mark._replace(time_s=round(mark.time_s - first_onset, 9)) for mark in marks],
        left_out=[part for part, is_there in parts.items() if is_there],
    ).after_loss(*(name for _, names in descriptions for name in names))


def _start(fields: bytes, recording: list[str], first_onset: float) -> Start | None:
    day, month, year = map(int, re.findall(rb"\d+", fields[:8]))
    hour, minute, second = map(int, re.findall(rb"\d+", fields[8:]))
    year += 1900 if year >= 85 else 2000
    stated = recording[1].upper() if recording[:1] == ["Startdate"] and recording[1:] else ""
    if whole := re.fullmatch(rf"(\d\d)-({'|'.join(_MONTHS)})-(\d{{4}})", stated):
        day, month, year = int(whole[1]), _MONTHS.index(whole[2]) + 1, int(whole[3])
    start = datetime(year, month, day, hour, minute, second) + timedelta(seconds=first_onset)
    if stated != "X" and (whole or start.date() != date(1985, 1, 1)):  # Both stand for an unknown date.
        return start
    return None if start.time() == time() else start.time()
