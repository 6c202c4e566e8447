"""A WFDB header, and the start and marks that it gives. Its comments may name the patient, and are not kept.

It is parsed here, because the wfdb package refuses one for its date, and drops the micro sign from a unit.
Fields that do not affect the samples are not checked. Numbers may have a decimal comma or an exponent.

- If the number of samples is 0 or absent, the signal file's size gives it. Reading past a short file's end is refused.
- A file whose name has a folder or another letter case is looked for beside the header.
- Fewer signals than stated are refused. More are left out with a note, or refused if they could share a file.
- A wrong number of segments is passed over if their lengths add up to the record's.
- Segments that differ in gain, baseline or unit of voltage are each read at their own scale. The channel gets the least
  gain at which every count is whole; if that needs over 30 bits it gets a smaller one, and a note says so.
"""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import takewhile
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError

from ..records.context import Context, Mark, Start, split_lossy_tag
from .header_fields import bad_field, number_in, text_in, units_in, whole_number_in

ABSENT = "~"
SAMPLE_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
FLAC_BITS = {508: 8, 516: 16, 524: 24}
_NO_SAMPLES = 0
_DEFAULT_HZ, _DEFAULT_GAIN = 250.0, 200.0
_MOST_BYTES = 64 << 20
_FORMAT = re.compile(rb"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_CALIBRATION = re.compile(rb"([^(/]*)(?:\(([^)]*)\))?(?:/(.*?))?(?:\(([-+\d]+)\))?")
_DATE_OR_TIME = re.compile(rb"\d+[-:/].+")
MARKS_SUFFIX = ".mrk"
MARKS_COMMENT = f"The marks are in the {MARKS_SUFFIX} annotation file."
"""Without it, such a file is left from an earlier record of the same name."""
LOSSY_COMMENT = "The samples were rebuilt, and are not the original ones"
_DURATION = re.compile(r"(.*) \(for (\d+\.?\d*) s\)", re.DOTALL)


@dataclass(frozen=True, kw_only=True)
class Signal:
    name: str
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    units: str
    bits: int
    zero: int
    initial: int

    @property
    def is_stored(self) -> bool:
        return self.file != ABSENT and self.format != _NO_SAMPLES


@dataclass(frozen=True, kw_only=True)
class Header:
    path: Path
    fs: float | None
    """None if it is not a number."""
    frames: int
    """0 if it is not stated."""
    signals: Sequence[Signal] = ()
    segments: Sequence[tuple[str, int]] = ()
    """The name and frames of each, in a record that has these in place of signals."""
    surplus_files: Sequence[str] = ()
    """The first word of each line past the stated number of signals."""
    start: str
    """The base time and date, as they are written."""
    comments: list[str]


def read_header(path: Path) -> Header:
    every = _lines(path)
    comments = [text_in(line[1:]) for line in every if line.startswith(b"#")]
    first, *lines = [line for line in every if not line.startswith(b"#")] or [b""]
    name, *fields = _split(first, path.stem) or [b""]
    count = whole_number_in(fields[0]) if fields else None
    if count is None or count < 0:
        raise InputError(f"{path} is not a WFDB header: its first line does not give the number of signals")
    fs = number_in(re.split(rb"(?i)[/(]|hz", fields[1])[0]) if len(fields) > 1 else _DEFAULT_HZ
    frames = whole_number_in(fields[2]) if len(fields) > 2 and not _DATE_OR_TIME.fullmatch(fields[2]) else 0
    if frames is None or frames < 0:
        raise bad_field(path, "number of samples", "is not a whole number from 0 up")
    start = text_in(b" ".join(field for field in fields[2:5] if _DATE_OR_TIME.fullmatch(field)))
    header = Header(path=path, fs=fs, frames=frames, start=start, comments=comments)
    if stated := re.search(rb"/(\d{1,9})$", name):
        return replace(header, segments=_segments(path, lines, int(stated[1]), frames))
    if len(lines) < count:
        raise bad_field(path, "number of signals", f"is {count}, but it lists {len(lines)}")
    signals = [_signal(path, line, n) for n, line in enumerate(lines[:count])]
    return replace(
        header, signals=signals, surplus_files=[_file_name(line.split()[0]) for line in lines[count:]]
    )


def _lines(path: Path) -> list[bytes]:
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is too large to be a WFDB header")
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    lines = (line.strip(b" \t\v\f\0\x1a") for line in data.removeprefix(codecs.BOM_UTF8).splitlines())
    return [line for line in lines if line]


def _split(line: bytes, stem: str) -> list[bytes]:
    """A name that starts like the header's own may have that name's spaces."""
    own = stem.encode(errors="surrogateescape")
    if b" " in own and line.startswith(own):
        rest, *fields = (b"." + line[len(own) :]).split()
        return [own + rest[1:], *fields]
    return line.split()


def _file_name(field: bytes) -> str:
    """Files are looked for beside the header, whatever folder they were written in."""
    return re.split(r"[/\\]", text_in(field))[-1]


def _segments(path: Path, lines: list[bytes], stated: int, frames: int) -> list[tuple[str, int]]:
    segments = []
    for n, line in enumerate(lines[:stated]):
        name, length, *_ = *_split(line, path.stem), b""
        if (own := whole_number_in(length)) is None or own < 0:
            raise bad_field(path, f"number of samples of segment {n}", "is not a whole number from 0 up")
        segments.append((_file_name(name), own))
    if len(lines) != stated and (not frames or sum(own for _, own in segments) != frames):
        raise bad_field(path, "number of segments", f"is {stated}, but it lists {len(lines)}")
    return segments


def _signal(path: Path, line: bytes, n: int) -> Signal:
    file, *fields = _split(line, path.stem)
    layout = _FORMAT.fullmatch(fields[0]) if fields else None
    if not layout or int(layout[1]) not in (_NO_SAMPLES, *SAMPLE_BITS, *FLAC_BITS):
        known = ", ".join(map(str, [*SAMPLE_BITS, *FLAC_BITS]))
        raise bad_field(path, f"format of signal {n}", f"is not one of {known}")
    calibration, numbers, name = _after_format(fields[1:])

    def whole(position: int, field: str, default: int) -> int:
        if (number := whole_number_in(numbers[position]) if position < len(numbers) else default) is None:
            raise bad_field(path, f"{field} of signal {n}", "is not a whole number")
        return number

    bits, zero = whole(0, "ADC resolution", 0), whole(1, "ADC zero", 0)
    gain, baseline, units = _calibration(path, calibration, zero, n)
    return Signal(
        name=name,
        file=_file_name(file),
        format=int(layout[1]),
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=gain,
        baseline=baseline,
        units=units,
        bits=bits if 0 <= bits <= 32 else 0,
        zero=zero,
        initial=whole(2, "initial value", zero) if int(layout[1]) == 8 else zero,
    )


def _after_format(fields: list[bytes]) -> tuple[bytes, list[bytes], str]:
    """The calibration, up to five numbers, and the description, which may follow any of them."""
    calibration, *rest = fields or [b""]
    numeric = [number_in(field) is not None for field in rest]
    if numeric[:6] == [False, *[True] * 5]:  # There is a space before the units, or in them.
        calibration += (b" " if b"/" in calibration else b"/") + rest.pop(0).lstrip(b"/")
        del numeric[0]
    count = 5 if numeric[4:5] == [True] and sum(numeric[:4]) > 1 else len(list(takewhile(bool, numeric)))
    return calibration, rest[:count], text_in(b" ".join(rest[count:]))


def _calibration(path: Path, field: bytes, zero: int, n: int) -> tuple[float, float, str]:
    parts = _CALIBRATION.fullmatch(field)
    if parts and re.fullmatch(rb"(?i)[-+]?(nan|inf)", parts[1]):  # What a writer gets for a flat signal.
        return 1.0, 0.0, ""
    if not parts or (gain := number_in(parts[1] or b"0")) is None or (gain and not 1e-30 < abs(gain) < 1e30):
        raise bad_field(path, f"gain of signal {n}", "is not a usable number, as in 200(0)/mV")
    if (baseline := number_in(stated) if (stated := parts[2] or parts[4]) else zero) is None:
        raise bad_field(path, f"baseline of signal {n}", "is not a number")
    return gain or _DEFAULT_GAIN, float(baseline), units_in(parts[3] or b"mV")


def wfdb_context(header: Header, fs: float) -> Context:
    comments = [split_lossy_tag(comment) for comment in header.comments]
    texts, start = {text for text, _ in comments}, _start(header.start)
    has_marks = MARKS_COMMENT in texts and header.path.with_suffix(MARKS_SUFFIX).is_file()
    reference = header.path.with_suffix(".atr")
    parts = {
        "the header's comments": texts - {MARKS_COMMENT, LOSSY_COMMENT, ""},
        f"the annotations in {reference.name}": reference.is_file(),
        "the start time, which cannot be read": header.start and start is None,
    }
    return Context(
        start=start,
        marks=read_marks(header.path, fs) if has_marks else (),
        left_out=[part for part, is_there in parts.items() if is_there],
    ).after_loss(*(name for _, names in comments for name in names))


def read_annotations(path: Path) -> Any:
    import wfdb

    try:
        return wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except Exception as error:
        raise InputError(f"{path} is damaged; mend it or move it away") from error


def read_marks(header_path: Path, fs: float) -> list[Mark]:
    notes = read_annotations(header_path.with_suffix(MARKS_SUFFIX))
    marks = []
    for sample, note in zip(notes.sample.tolist(), notes.aux_note, strict=True):
        lasting = _DURATION.fullmatch(text := text_in(note.encode("latin-1")))
        marks.append(Mark(sample / fs, lasting[1], float(lasting[2])) if lasting else Mark(sample / fs, text))
    return marks


def _start(fields: str) -> Start | None:
    """The hours and minutes may be absent, and 0/0/0 is no date."""
    if match := re.fullmatch(r"(?:(?:(\d+):)?(\d+):)?(\d+)(?:\.(\d+))?(?: (\d+)/(\d+)/(\d+))?", fields):
        with suppress(ValueError, OverflowError):
            hour, minute, second, _, day, month, year = (int(part or 0) for part in match.groups())
            clock = time(hour, minute, second, int((match[4] or "")[:6].ljust(6, "0")))
            return datetime.combine(datetime(year, month, day), clock) if year else clock
    return None
