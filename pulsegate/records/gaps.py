"""Samples that are stored side by side, but have holes between them in time."""

from collections.abc import Callable

import numpy as np

from pulsegate_models.words import Floats, Ints


def spans_of(mask: np.ndarray) -> Ints:
    """A row for each run of true values: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


class Runs:
    """Unbroken runs of samples: where each starts in the store, and in time. The first starts both at 0."""

    def __init__(self, stored: Ints, placed: Ints, stored_length: int) -> None:
        self._stored, self._placed = stored, placed
        self._ends = placed + np.diff(stored, append=stored_length)
        self.length = int(self._ends[-1])
        self.holes = len(stored) - 1

    def read(self, read_stored: Callable[[int, int], Floats], start: int, stop: int) -> Floats:
        if not self.holes:
            return read_stored(start, stop)
        positions = np.arange(start, stop)
        run = np.searchsorted(self._placed, positions, side="right") - 1
        present = positions < self._ends[run]
        rows = (positions + (self._stored - self._placed)[run])[present]
        samples = np.full(len(positions), np.nan)
        if len(rows):
            samples[present] = read_stored(int(rows[0]), int(rows[-1]) + 1)
        return samples
