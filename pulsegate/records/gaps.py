"""Samples that are stored side by side, but have holes between them in time."""

from collections.abc import Callable

import numpy as np

from pulsegate_models.words import Floats, Ints


def spans_of(mask: np.ndarray) -> Ints:
    """A row for each run of true values: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


class Runs:
    """Unbroken runs of samples, in order of time: where each starts in the store, and in time, from 0."""

    def __init__(self, stored: Ints, placed: Ints, stored_length: int) -> None:
        self._stored, self._placed, self._stored_length = stored, placed, stored_length
        borders = np.append(np.sort(stored), stored_length)
        self._ends = placed + borders[np.searchsorted(borders, stored) + 1] - stored
        self.length = int(self._ends[-1])
        self.holes = int(np.count_nonzero(self._ends[:-1] < placed[1:]))

    def _rows(self, positions: Ints) -> tuple[Ints, np.ndarray]:
        """Where each is stored, and whether it is."""
        run = np.searchsorted(self._placed, positions, side="right") - 1
        return positions + (self._stored - self._placed)[run], positions < self._ends[run]

    def place_of(self, row: int) -> int:
        """Where in time a stored sample lies."""
        run = np.where(self._stored <= row, self._stored, -1).argmax()
        return int(self._placed[run] + row - self._stored[run])

    def with_holes(self, before: Ints, sizes: Ints) -> "Runs":
        """These runs, with so many samples missing before each of these positions."""
        starts = np.union1d(self._placed, before)
        delays = np.append(0, np.cumsum(sizes))[np.searchsorted(before, starts, side="right")]
        return Runs(self._rows(starts)[0], starts + delays, self._stored_length)

    def read(self, read_stored: Callable[[int, int], Floats], start: int, stop: int) -> Floats:
        if len(self._stored) == 1:
            return read_stored(start, stop)
        rows, present = self._rows(np.arange(start, stop))
        samples = np.full(len(rows), np.nan)
        if len(rows := rows[present]):
            samples[present] = read_stored(int(rows.min()), int(rows.max()) + 1)[rows - rows.min()]
        return samples
