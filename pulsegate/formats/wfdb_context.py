"""The start and the marks of a WFDB record. Its comments may name the patient, and are not kept."""

import re
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path

from pulsegate_models.errors import InputError

from ..records.context import Context, Mark, Start, split_lossy_tag
from .header_fields import text_in
from .wfdb_header import Header

MARKS_SUFFIX = ".mrk"
MARKS_COMMENT = f"The marks are in the {MARKS_SUFFIX} annotation file."
"""Without it, such a file is left from an earlier record of the same name."""
LOSSY_COMMENT = "The samples were rebuilt, and are not the original ones"
_DURATION = re.compile(r"(.*) \(for (\d+\.?\d*) s\)", re.DOTALL)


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


def read_marks(header_path: Path, fs: float) -> list[Mark]:
    import wfdb

    try:
        notes = wfdb.rdann(str(header_path.absolute().with_suffix("")), MARKS_SUFFIX[1:])
    except Exception as error:
        raise InputError(
            f"{header_path.with_suffix(MARKS_SUFFIX)} is damaged; mend it or move it away"
        ) from error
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
