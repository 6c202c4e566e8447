"""An EDF or BDF header, and the start that it gives. Whose recording it is, is never read.

It is parsed here, because edfio refuses several of these. Only fields that say how to read the samples are checked.

- Fields may be padded with zero bytes, or to their width in UTF-8 characters.
- A wrong header size is ignored, unless the data records fit exactly after a header of that size.
- If the number of data records is -1, 0 or absent, the file's size gives it. If the two differ, the smaller is read.
- A channel whose limits are equal, or are no numbers, is read as counts without units.
- Digital limits that are those of unsigned numbers make the samples unsigned.
- A file of annotations alone is refused.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from io import StringIO
from pathlib import Path

from pulsegate_models.errors import InputError

from ..records.context import Context, Mark, Start, split_lossy_tag
from .header_fields import bad_field, number_in, text_in, units_in, whole_number_in

_PART = 256
"""The bytes of the fixed part, and of each signal's."""
_LONGEST = 2 * _PART * 10_000
LIMITS = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class Signal:
    label: str
    units: str
    limits: tuple[float | None, ...]
    """As in `LIMITS`, with None for one that is not a number."""
    per_record: int
    place: slice
    """Of its bytes in a data record."""
    description: str
    """Of its transducer and filters."""

    @property
    def is_annotations(self) -> bool:
        return self.label.casefold().replace("_", " ").startswith(("edf annotation", "bdf annotation"))


@dataclass(frozen=True, kw_only=True)
class Header:
    size: int
    identity: bytes
    """The fields for the patient, the recording, the date and the time."""
    sample_bytes: int
    is_discontinuous: bool
    records: int
    """0 if it is not known."""
    record_s: float | None
    signals: list[Signal]

    @property
    def record_bytes(self) -> int:
        return self.signals[-1].place.stop


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        data = file.read(_LONGEST)
    size, headers, refusals = path.stat().st_size, [], []
    # Some writers pad a field to its width in characters, so that each micro sign moves the rest by a byte.
    for encoding in ("latin-1", "utf-8"):
        try:
            headers.append(header := _parse(path, data, encoding, size))
        except InputError as error:
            refusals.append(error)
        else:
            if (size - header.size) % header.record_bytes == 0:
                return header
    if not headers:
        raise refusals[0]
    return headers[0]


def _parse(path: Path, data: bytes, encoding: str, file_size: int) -> Header:
    text, taken = StringIO(data.decode(encoding, "surrogateescape"), newline=""), 0

    def take(width: int) -> bytes:
        nonlocal taken
        if len(field := text.read(width)) < width:
            raise InputError(f"{path} has no valid EDF header: the file ends within it")
        taken += len(encoded := field.encode(encoding, "surrogateescape"))
        return encoded

    version, identity, stated_size, kind, records, record_s, stated_count = map(
        take, (8, 176, 8, 44, 8, 8, 4)
    )
    if (count := whole_number_in(stated_count)) is None or count < 1:
        raise InputError(f"{path} has no valid EDF header: its number of signals is not 1 or more")
    if _PART * (count + 1) > file_size:
        raise bad_field(path, "number of signals", f"is {count}, but the file ends before their fields do")
    labels, transducers, units, *limits, filters, sizes, _ = (
        [take(width) for _ in range(count)] for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    )
    sample_bytes = 3 if version.startswith(b"\xff") or kind.startswith((b"24BIT", b"BDF")) else 2

    signals, end = [], 0
    for n in range(count):
        if (per_record := whole_number_in(sizes[n])) is None or per_record < 0:
            field = f"number of samples in a data record of signal {n}"
            raise bad_field(path, field, "is not a whole number, or else the number of signals is wrong")
        place = slice(end, end := end + per_record * sample_bytes)
        numbers = tuple(number_in(limit[n]) for limit in limits)
        about = text_in(transducers[n]) + text_in(filters[n])
        signals.append(Signal(text_in(labels[n]), units_in(units[n]), numbers, per_record, place, about))
    if not end:
        raise bad_field(path, "number of samples in a data record", "is 0 for every signal")

    # The stated size is often wrong. It is believed only if the samples then end exactly with the file.
    claimed, padded = max(whole_number_in(records) or 0, 0), whole_number_in(stated_size) or 0
    return Header(
        size=padded if padded > taken and claimed and padded + claimed * end == file_size else taken,
        identity=identity[:160] + identity[-16:],
        sample_bytes=sample_bytes,
        is_discontinuous=kind[3:5].upper() == b"+D",
        records=claimed,
        record_s=number_in(record_s),
        signals=signals,
    )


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
