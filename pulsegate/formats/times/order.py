"""Makes a column of times rise: through swapped packets, past midnight or a counter's end, and over empty cells."""

import math
from collections.abc import Callable

import numpy as np

from pulsegate_models.words import Floats

from ...records.gaps import Runs
from ...records.recording import BLOCK_SAMPLES
from .shifts import ticks

Reader = Callable[[int, int], Floats]
_DAY_S = 86_400


def _breaks(read: Reader, rows: int, step: float) -> tuple[list[int], int, bool]:
    """The rows where the time does not go on evenly, how often it jumps ahead, and whether it ever crowds."""
    places: list[int] = []
    jumps, crowds = 0, False
    for start in range(0, rows - 1, BLOCK_SAMPLES):
        times = read(max(start - 1, 0), min(start + BLOCK_SAMPLES, rows))
        changes = ticks(times)[0]
        # The rows before a block's first change may be only the end of a packet.
        spans = np.diff(changes, prepend=0)
        spans[:1] = spans[:2].max(initial=0)
        slopes = (times[changes] - times[changes - 1]) / spans / step
        places += (changes[(slopes < 0) | (slopes > 1.5)] + max(start - 1, 0)).tolist()
        jumps += int(np.count_nonzero(slopes > 1.5))
        crowds |= bool((slopes[1:] < 0.6).any())
    return places, jumps, crowds


def true_order(read: Reader, rows: int, step: float) -> Runs | None:
    """None unless the pieces of the column fill each other's holes, and then run evenly.

    A computer's clock that is set back or jitters fails that test, and says nothing about the order of the samples.
    """
    places, jumps, _ = _breaks(read, rows, step)
    starts = np.array([0, *places])
    by_time = np.argsort([read(row, row + 1)[0] for row in starts.tolist()], kind="stable")
    lengths = np.diff(starts, append=rows)[by_time]
    order = Runs(starts[by_time], np.cumsum(lengths) - lengths, rows)
    _, jumps_left, crowds = _breaks(lambda start, stop: order.read(read, start, stop), rows, step)
    return order if jumps_left < jumps and not crowds else None


def _period(times: Floats) -> float:
    """Of a counter that starts again more than once in these rows; otherwise 0."""
    steps, reach = np.diff(times), float(np.ptp(times))
    wraps = np.flatnonzero(steps < -reach / 2)
    # A wrong time now and then also falls far, but comes straight back.
    if len(wraps) < 2 or np.count_nonzero(steps > reach / 2) > len(wraps) / 2 or not (steps > 0).any():
        return 0.0
    usual = float(np.median(steps[steps > 0]))
    binary = 2.0 ** math.ceil(math.log2(reach))
    return binary if 0 < binary - reach <= usual else reach + usual


class Unwrapper:
    """Takes a column piece by piece."""

    def __init__(self, period: float, *, is_clock: bool) -> None:
        """`period` is where the counter is known to start again, or 0."""
        self._period, self._is_clock = period, is_clock
        self._most_back = 0.0 if period else 0.25
        """A fall of less than this share of the period is taken for rows out of order."""
        self._last, self._wraps = math.nan, 0.0

    def __call__(self, times: Floats) -> Floats:
        present = ~np.isnan(times)
        if math.isnan(self._last):
            if not present.any():
                return times
            self._last = times[present.argmax()]
            self._period = self._period or _period(times[present])
        if not present.all():  # A row without a time belongs to the packet above it.
            times = np.append(self._last, times[present])[np.cumsum(present)]
        steps, self._last = np.diff(times, prepend=self._last), times[-1]
        if self._period:
            wraps = self._wraps - np.cumsum(np.floor(steps / self._period + self._most_back))
        elif self._is_clock:
            wraps = self._wraps + np.cumsum(np.maximum(np.rint(-steps / _DAY_S), 0))
        else:
            return times
        self._wraps = wraps[-1]
        return times + wraps * (self._period or _DAY_S)
