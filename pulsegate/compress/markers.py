"""Takes a table's numbered markers out of the way of a lossy codec, which would blur them."""

from dataclasses import replace

import numpy as np

from ..records.context import Mark, names_marks
from ..records.names import MILLIVOLTS
from ..records.recording import Recording

_SPARSE = 0.1
"""The most changes for each sample."""


def with_markers_as_marks(recording: Recording) -> Recording:
    found = {n: marks for n in range(len(recording.channels)) if (marks := _marks(recording, n)) is not None}
    signals = [n for n in range(len(recording.channels)) if n not in found]
    if not (found and signals):
        return recording
    view = recording.only(signals)
    marks = [*recording.context.marks, *(mark for own in found.values() for mark in own)]
    view.context = replace(recording.context, marks=sorted(marks, key=lambda mark: mark.time_s))
    return view


def _marks(recording: Recording, index: int) -> list[Mark] | None:
    """One for each run of a number, but none for 0 in a full column. None if the channel is a signal."""
    channel = recording.channels[index]
    if channel.units in MILLIVOLTS:
        return None
    runs: list[tuple[int, float]] = []
    done, present, last = 0, 0, np.inf
    for block in recording.blocks(index, channel.length):
        values = np.where(np.isnan(block), np.inf, block)
        changes = np.flatnonzero(values != np.append(last, values[:-1]))
        runs += zip((done + changes).tolist(), values[changes].tolist(), strict=True)
        done, present, last = done + len(block), present + int(np.isfinite(block).sum()), values[-1]
        if len(runs) > _SPARSE * done:
            return None
    is_sparse = 0 < present <= _SPARSE * channel.length
    if not (names_marks(channel.name) or (is_sparse and not channel.units)):
        return None
    return [
        Mark(
            first / channel.fs,
            f"{value:.15g}",
            (stop - first) / channel.fs if stop > first + 1 else None,
            channel.name,
        )
        for (first, value), (stop, _) in zip(runs, [*runs[1:], (done, 0.0)], strict=False)
        if np.isfinite(value) and (value or is_sparse)
    ]
