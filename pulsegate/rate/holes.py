"""Bridges the holes that a lost sample or packet leaves in a log, which would otherwise count as lead-off."""

import math
from collections.abc import Iterator

import numpy as np

from pulsegate_models.words import Floats, Ints

from ..records.gaps import spans_of
from ..records.recording import BLOCK_SAMPLES, Recording

LONGEST_HOLE_S = 0.02
"""Too short to hide a QRS complex."""
RECENT_S = 0.25
"""A hole stays open if more than half of this time, up to its end, is missing. Many holes could hide a beat."""


class BridgedCounts:
    """Iterate to get the first `length` counts of a channel in blocks, with NaN where a hole stays open."""

    def __init__(self, recording: Recording, index: int, length: int) -> None:
        self._recording, self._index, self._length = recording, index, length
        self.channel = channel = recording.channels[index]
        self._longest = math.floor(LONGEST_HOLE_S * channel.fs + 0.5)
        self._recent = math.ceil(RECENT_S * channel.fs)
        holes = sum(holes for _, holes in self._blocks())
        note = (
            f"{holes:,} {'hole' if holes == 1 else 'holes'} of up to {1000 * LONGEST_HOLE_S:g} ms in "
            f"{channel.name} {'was' if holes == 1 else 'were'} bridged"
        )
        self.notes = [note] if holes else []

    def __iter__(self) -> Iterator[Floats]:
        return (counts for counts, _ in self._blocks())

    def _blocks(self) -> Iterator[tuple[Floats, int]]:
        """Each with the number of bridges that begin in it. It is read with a margin, so its edges change nothing."""
        for start in range(0, self._length, BLOCK_SAMPLES):
            stop, first = min(start + BLOCK_SAMPLES, self._length), max(start - self._recent, 0)
            counts = self._recording.counts(self._index, first, min(stop + self._recent, self._length))
            counts = np.where(np.isfinite(counts), counts, math.nan)
            begins = first + self._bridge(counts)
            yield counts[start - first : stop - first], int(np.sum((start <= begins) & (begins < stop)))

    def _bridge(self, counts: Floats) -> Ints:
        """Draws a straight line across each short hole, in place. Gives where those holes begin."""
        missing = np.isnan(counts)
        if missing.all() or not missing.any():
            return np.empty(0, dtype=np.int64)
        begins, ends = spans_of(missing).T
        missing_before = np.concatenate([[0], np.cumsum(missing)])
        is_rare = (
            missing_before[ends] - missing_before[np.maximum(ends - self._recent, 0)] <= self._recent / 2
        )
        is_bridged = (ends - begins <= self._longest) & (begins > 0) & (ends < len(counts)) & is_rare

        filled, known = np.flatnonzero(missing)[np.repeat(is_bridged, ends - begins)], counts[~missing]
        line = np.interp(filled, np.flatnonzero(~missing), known)
        # Whole counts stay whole, so that the core still gets the recording's own.
        counts[filled] = np.rint(line) if (known == np.rint(known)).all() else line
        return begins[is_bridged]
