"""The sampling rate and the holes, from a column of times that may be rounded or jittery."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..gaps import Runs
from ..names import SECONDS
from ..recording import BLOCK_SAMPLES, check_length
from .cells import CLOCK

Reader = Callable[[int, int], Floats]
DAY_S = 86_400
NO_UNIT, MISSING = "the times have no unit", "samples are missing"
"""Parts of two notes, by which a caller can tell them."""
_SLOWEST_GUESS_HZ = 25
_NEIGHBOURS = 8


@dataclass(frozen=True)
class Timing:
    fs: float | None
    runs: Runs | None
    notes: list[str]

    def length(self, rows: int) -> int:
        return self.runs.length if self.runs else rows


def clock_seconds(cells: Sequence[str]) -> Floats:
    """Times of day or elapsed times. Only an ISO date is read, since others can be read two ways."""
    if len(cells) and cells[0][4:5] == cells[0][7:8] == "-" and cells[0][-1] not in "mM":
        import pandas as pd

        stamps = pd.to_datetime([cell.replace(",", ".") for cell in cells], format="ISO8601", utc=True)
        return (stamps - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    seconds = np.empty(len(cells))
    for n, cell in enumerate(cells):
        if not (match := CLOCK.search(cell)):
            raise ValueError
        hours = int(match[1] or 0)
        if match[4]:
            hours = hours % 12 + 12 * (match[4].lower() == "pm")
        seconds[n] = 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))
    return seconds


def _usual_steps(times: Floats) -> tuple[float, float]:
    """The mean step outside holes, and the longest that rounding and jitter explain."""
    steps = np.diff(times)
    common = float(np.percentile(steps[steps > 0], 90, method="lower"))
    step = float(steps[steps <= 1.5 * common].mean())
    return step, common + max(step / 2, 1.5 * (common - step))


def _jumps(read: Reader, rows: int, longest: float, path: Path) -> tuple[np.ndarray, Floats]:
    """The rows that come after too long a step, and those steps."""
    places, sizes = [], []
    for start in range(0, rows - 1, BLOCK_SAMPLES):
        steps = np.diff(read(start, min(start + BLOCK_SAMPLES + 1, rows)))
        if (steps < -longest).any():
            row = start + int(np.argmax(steps < -longest)) + 2
            raise InputError(
                f"{path}: time goes backwards at sample {row}; sort the rows, or split the file there"
            )
        places.append(start + 1 + np.flatnonzero(steps > longest))
        sizes.append(steps[steps > longest])
    return np.concatenate(places), np.concatenate(sizes)


def _samples_lost(read: Reader, rows: int, jumps: np.ndarray, step: float) -> Floats:
    """After a hole the times stay late. After jitter they come back."""
    edges, lost = np.concatenate([[0], jumps, [rows]]), np.zeros(len(jumps))
    for n, row in enumerate(jumps.tolist()):
        start, stop = max(row - _NEIGHBOURS, edges[n]), min(row + _NEIGHBOURS, edges[n + 2])
        lateness = read(start, stop) / step - np.arange(stop - start)
        lost[n] = max(round(np.median(lateness[row - start :]) - np.median(lateness[: row - start])), 0)
    return lost


def time_axis(read: Reader, rows: int, unit: str, given: float | None, path: Path) -> Timing:
    """`unit` is one of time, empty if unknown, or anything else for a counter. A `given` rate wins."""
    head, tail = read(0, min(rows, BLOCK_SAMPLES)), read(max(rows - BLOCK_SAMPLES, 0), rows)
    if rows < 3 or not (np.diff(head) > 0).any():
        return Timing(given, None, [])
    step, longest = _usual_steps(head)
    if step <= 0:
        raise InputError(f"{path}: its times fall; sort the rows from the earliest")
    jumps, sizes = _jumps(read, rows, longest, path)

    # Where times repeat, only the rows at which they change are exact.
    first = int(np.argmax(np.diff(head) > 0)) + 1
    last = rows - 1 - int(np.argmax(np.diff(tail)[::-1] > 0))
    first, last = (first, last) if last > first and not np.diff(head).all() else (0, rows - 1)
    span, inside = float(read(last, last + 1)[0] - head[first]), (jumps > first) & (jumps <= last)
    step = (span - sizes[inside].sum()) / max(last - first - inside.sum(), 1) or step
    lost = _samples_lost(read, rows, jumps, step)
    step = span / (last - first + lost[inside].sum())

    notes, fs = [], None
    if not unit and not math.isclose(step, 1):  # Steps of 1 could be milliseconds, or a counter.
        unit = next((u for u in ("s", "ms", "us") if step * SECONDS[u] * _SLOWEST_GUESS_HZ <= 1), "ns")
        notes.append(f"{NO_UNIT}, and were taken to be in {unit}")
    if unit in SECONDS:
        fs = 1 / (step * SECONDS[unit])
        blur = min(longest - 1.5 * step + 1e-3 * step, step) * 2 / span
        fs = float(round(fs)) if abs(round(fs) / fs - 1) <= blur else round(fs, 4)
    if given and fs and not math.isclose(given, fs, rel_tol=0.05):
        return Timing(given, None, [f"the times suggest {fs:g} Hz, and were not used"])
    if fs or given:
        check_length(path.name, rows + lost.sum(), given or fs or 1)
    if not lost.any():
        return Timing(given or fs, None, notes)
    if lost.sum() > 20 * rows and len(jumps) > 10:
        raise InputError(
            f"{path}: its times come in bursts, which hides the sampling rate; give it with --fs"
        )
    stored = np.append(0, jumps[lost > 0])
    runs = Runs(stored, stored + np.append(0, np.cumsum(lost[lost > 0])).astype(np.int64), rows)
    return Timing(given or fs, runs, [*notes, f"{lost.sum():.0f} {MISSING}, in {runs.holes} holes"])
