"""The sampling rate and the place of every row, from a column of times.

The rate is fitted to the whole column, and is made a whole number only if rounding or jitter could explain the
difference. Times without a unit are taken in whichever of s, ms, us and ns gives 25 Hz to 25 kHz.

- Rows are evenly spaced if their times are rounded, jitter or come in bursts, or if a packet's rows share one time.
- Times that jump ahead by more than their scatter, and stay late, make a gap.
- If times step back, the rows are taken as they come, with a note. Swapped packets are sorted if that makes the times
  run evenly, which a computer's clock never does.
- A counter that starts again, or a clock that passes midnight, is unwrapped. A gap in a clock time without a date must
  be under 12 hours.
- A sample counter beside the times decides which rows were lost or swapped.
- Times go before a rate that the file states, which is often only what the logger aimed at.
- With `--fs`, times that cannot be used or differ from it by over 5 % are ignored, with a note.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ...records.gaps import Runs
from ...records.names import SECONDS
from ...records.recording import BLOCK_SAMPLES, check_length, check_rate
from .order import Reader, true_order
from .shifts import WINDOW_ROWS, Shifts, find_shifts, first_step

NO_UNIT, MISSING = "the times have no unit", "samples are missing"
"""Parts of two notes, by which a caller can tell them."""
AS_THEY_COME = "the rows were taken as they come"
_SLOWEST_GUESS_HZ = 25
_BURST_S = 1.0
"""A computer takes samples from a link at least this often."""
_MARGIN_ROWS = 8 * WINDOW_ROWS
_LONGEST_FIRST_GAP, _MOST_FITS = 20, 8
_MOST_OFF, _MOST_OFF_IF_GUESSED = 50, 5


@dataclass(frozen=True)
class Timing:
    fs: float | None
    runs: Runs | None
    notes: list[str]
    fault: str = ""
    """Why the times gave no rate."""

    def length(self, rows: int) -> int:
        return self.runs.length if self.runs else rows


class _UnusableTimesError(InputError):
    pass


def _likely_unit(step: float) -> str:
    return next((u for u in ("s", "ms", "us") if step * SECONDS[u] * _SLOWEST_GUESS_HZ <= 1), "ns")


def _whole_column(read: Reader, rows: int, step: float) -> Shifts:
    """The shifts of every block. Each is read with a margin, so that its borders are like any other place."""
    head = read(0, min(rows, BLOCK_SAMPLES))
    for _ in range(_MOST_FITS):  # A better step tells gaps better, and so gives a better step again.
        step, before = find_shifts(head, step).step, step
        if not step > 0:
            raise _UnusableTimesError("its times are in no order")
        if math.isclose(step, before, rel_tol=1e-5):
            break
    gap_rows, gap_times, back_rows, fits = [], [], [], []
    for start in range(0, rows, BLOCK_SAMPLES):
        first, stop = max(start - _MARGIN_ROWS, 0), start + BLOCK_SAMPLES
        block = find_shifts(read(first, min(stop + _MARGIN_ROWS, rows)), step)
        gaps, backs = first + block.gap_rows, first + block.back_rows
        own = (gaps >= start) & (gaps < stop)
        gap_rows.append(gaps[own])
        gap_times.append(block.gap_times[own])
        back_rows.append(backs[(backs >= start) & (backs < stop)])
        fits.append((block.step, block.doubt, block.weight or 1.0))
    steps, doubts, weights = np.transpose(fits)
    step, doubt = (float(np.average(values, weights=weights)) for values in (steps, doubts))
    found = np.concatenate(gap_rows), np.concatenate(gap_times), np.concatenate(back_rows)
    return Shifts(*found, step, weights.sum(), doubt)


def _ever_falls(read: Reader, rows: int) -> bool:
    starts = range(0, rows - 1, BLOCK_SAMPLES)
    return any((np.diff(read(start, min(start + BLOCK_SAMPLES + 1, rows))) < 0).any() for start in starts)


def _step_at_start(head: Floats, unit: str) -> float:
    if np.isnan(head).any() or not np.ptp(head):
        raise _UnusableTimesError("its times do not change")
    unit = unit or _likely_unit(float(np.median(np.abs(np.diff(head)))))
    if not (step := first_step(head, _BURST_S / SECONDS.get(unit, math.inf))) > 0:
        raise _UnusableTimesError("its times do not rise")
    return step


def _check_unit(fs: float, stated: float, is_guess: bool) -> None:
    """No logger misses its aim by so much. Such times are in another unit than they seem, or are a timer's ticks."""
    if max(fs / stated, stated / fs) > (_MOST_OFF_IF_GUESSED if is_guess else _MOST_OFF):
        raise _UnusableTimesError(f"the times suggest {fs:g} Hz, far from the stated {stated:g} Hz")


def _fitted(
    read: Reader, rows: int, unit: str, given: float | None, stated: float | None, name: str
) -> Timing:
    step, notes, fs = _step_at_start(read(0, min(rows, BLOCK_SAMPLES)), unit), [], None
    if order := true_order(read, rows, step) if _ever_falls(read, rows) else None:
        read = partial(order.read, read)
        step = _step_at_start(read(0, min(rows, BLOCK_SAMPLES)), unit)
        notes.append("some rows were out of order, and were sorted by their times")
    shifts = _whole_column(read, rows, step)
    if not (step := shifts.step) > 0 or len(shifts.back_rows) > max(rows // 100, 2):
        raise _UnusableTimesError("its times are in no order")

    if is_guess := not unit and not math.isclose(step, 1):  # Steps of 1 could be milliseconds, or a counter.
        unit = _likely_unit(step)
        if ticks := step * (given or stated or 0):  # In a second.
            unit = min(("s", "ms", "us", "ns"), key=lambda u: abs(math.log(ticks * SECONDS[u])))
        notes.append(f"{NO_UNIT}, and were taken to be in {unit}")
    if unit in SECONDS:
        fs = 1 / (step * SECONDS[unit])
        fs = float(round(fs)) if abs(round(fs) / fs - 1) <= min(shifts.doubt, 0.5) else float(f"{fs:.8g}")
        step = 1 / (fs * SECONDS[unit])
        if given and not math.isclose(given, fs, rel_tol=0.05):
            raise _UnusableTimesError(f"the times suggest {fs:g} Hz")
        if (aim := given or stated) and math.isclose(aim, fs, rel_tol=min(max(shifts.doubt, 1e-3), 0.05)):
            fs = aim
        elif given:
            notes.append(f"the times suggest {fs:g} Hz, but {given:g} Hz was used, as --fs says")
        elif stated:
            _check_unit(fs, stated, is_guess)
            notes.append(f"the file states {stated:g} Hz, but its times show {fs:g} Hz, which was used")

    lost = np.maximum(np.rint(shifts.gap_times / step), 0)
    if len(lost) and shifts.gap_rows[0] == 1 and lost[0] > _LONGEST_FIRST_GAP:
        lost[0] = 0
        notes.append("the first time is far from the rest, as if its line were cut, and was not used")
    if len(backs := shifts.back_rows):
        others = f" and {len(backs) - 1} more" if len(backs) > 1 else ""
        notes.append(f"the time steps back at sample {backs[0] + 1}{others}; {AS_THEY_COME}")
    if rate := given or fs or stated:
        check_length(name, rows + lost.sum(), rate)
    if not lost.any():
        return Timing(rate, order, notes)
    in_order = order or Runs(np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64), rows)
    runs = in_order.with_holes(shifts.gap_rows[lost > 0], lost[lost > 0].astype(np.int64))
    holes = f"{runs.holes} holes" if runs.holes > 1 else "one hole"
    return Timing(rate, runs, [*notes, f"{lost.sum():.0f} {MISSING}, in {holes}"])


def time_axis(
    read: Reader, rows: int, unit: str, given: float | None, path: Path, stated: float | None = None
) -> Timing:
    """`unit` is one of time, empty if unknown, or anything else for a counter.

    A rate that the user has `given` wins. One that the file has `stated` serves if the times give none.
    """
    known = given or (None if stated is None else check_rate(stated))
    if rows < 3:
        return Timing(known, None, [])
    try:
        return _fitted(read, rows, unit, given, stated, path.name)
    except _UnusableTimesError as cause:
        if known is None:
            return Timing(None, None, [], str(cause))
        return Timing(known, None, [f"{cause}, so {AS_THEY_COME}"])
    except InputError as error:
        if known is None:
            raise InputError(f"{error}; if its times are wrong, give the rate with --fs") from None
        return Timing(known, None, [f"its times span too long to be true, so {AS_THEY_COME}"])


def with_counter(timing: Timing, read: Reader, rows: int, path: Path, *, rate_is_given: bool) -> Timing:
    """A sensor's counter beside the times knows better which rows were lost or swapped, if it shows any."""
    if timing.fs is None:
        return timing
    by_count = time_axis(read, rows, "count", timing.fs, path)
    if by_count.runs is None or by_count.length(rows) < timing.length(rows) - WINDOW_ROWS // 8:
        return timing
    unseen = 1 if rate_is_given else by_count.length(rows) / timing.length(rows)
    return replace(
        by_count,
        fs=timing.fs * unseen,
        notes=[n for n in timing.notes if NO_UNIT in n or " Hz" in n] + by_count.notes,
    )
