"""A recording as a CSV file."""

import csv
from pathlib import Path

import numpy as np

from ..progress import Progress
from ..records.context import START_COLUMN
from ..records.recording import Recording
from .writers import moved_marks_note, one_line_marks, sample_at, sample_tables, with_duration


def write_csv(recording: Recording, path: Path, progress: Progress) -> list[str]:
    names = [
        " ".join(
            filter(None, [channel.name, recording.context.lossy_tag, channel.units and f"[{channel.units}]"])
        )
        for channel in recording.channels
    ]
    sparse, notes = _sparse_columns(recording)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer, done = csv.writer(file, lineterminator="\n"), 0
        writer.writerow(["time_s", *map(as_text, [*names, *sparse])])
        for table in sample_tables(recording, recording.read, progress):
            times = np.round((done + np.arange(len(table))) / recording.channels[0].fs, 9)
            rows = np.column_stack([times, np.where(np.isnan(table), None, table)]).tolist()  # type: ignore[call-overload]
            for cells in sparse.values():
                for number, row in enumerate(rows, done):
                    row.append(cells.get(number))
            writer.writerows(rows)
            done += len(table)
    return notes


def _sparse_columns(recording: Recording) -> tuple[dict[str, dict[int, str]], list[str]]:
    """The cells of each by their row. A mark that came from a column fills the rows that it lasts."""
    marks, notes = one_line_marks(recording.context.marks, has_columns=True)
    columns: dict[str, dict[int, str]] = {}
    for mark in marks:
        cells, first = columns.setdefault(mark.column or "marker", {}), sample_at(recording, mark.time_s)
        text = mark.text if mark.column else with_duration(mark)
        last = (
            sample_at(recording, mark.time_s + mark.duration_s - 1 / recording.channels[0].fs)
            if mark.column and mark.duration_s
            else first
        )
        for row in range(first, max(first, last) + 1):
            cells[row] = f"{cells[row]}; {text}" if row in cells else as_text(text)
    if start := recording.context.start:
        columns[START_COLUMN + "_time" * (START_COLUMN in columns)] = {0: start.isoformat()}
    return columns, notes + moved_marks_note(recording)


def as_text(text: str) -> str:
    """A spreadsheet takes a cell that starts with one of these for a formula."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )
