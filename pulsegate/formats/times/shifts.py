"""The time between samples, and where a column of times shifts for good: at a gap, or where a clock was set.

A row's lateness is its time less its number times the step. Jitter, rounding and bursts move that about, but
leave its lowest value over the next few seconds, the floor, where it was. Only a shift moves the floor.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from pulsegate_models.words import Floats, Ints

WINDOW_ROWS = 1024
_FEWEST_IN_WINDOW, _LAST_FEW, _LEVEL_ANCHORS = 8, 4, 32


def ticks(times: Floats) -> tuple[Ints, Floats]:
    """The rows at which the time changes, and for each but the first, the change for a row since the last."""
    rows = np.flatnonzero(np.diff(times)) + 1
    return rows, np.diff(times[rows]) / np.diff(rows)


def _anchors(times: Floats, step: float) -> Ints:
    """The last row of each burst, packet or rounded time. Only these are a steady distance from the true time."""
    return np.flatnonzero(np.diff(times) >= 0.75 * step)


def _lagged_slopes(times: Floats, rows: Ints, longest_lag: int) -> Floats:
    lag = max(min(len(rows) // 4, longest_lag), 1)
    return (times[rows[lag:]] - times[rows[:-lag]]) / (rows[lag:] - rows[:-lag])


def _are_gaps(slopes: Floats, usual: float, burst: float) -> bool:
    """Whether the long steps are lost samples. Otherwise jitter, rounding or bursts made them."""
    late, early = np.flatnonzero(slopes > 1.5 * usual), np.count_nonzero(slopes < 0.5 * usual)
    if len(late) < 4 * early or len(late) > 0.35 * len(slopes):
        return False
    if len(late) < 4:
        return True
    # A late row is followed by rows that catch up. The rows after a gap go on as usual.
    if np.mean(np.minimum(slopes[late[:-1] + 1], 1.5 * usual)) < 0.85 * usual:
        return False
    spacing = np.diff(late)
    run, jump = float(np.median(spacing)) * usual, float(np.median(slopes[late]))
    is_rounding = jump < 2.1 * usual and np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9
    return not is_rounding and not (run < min(jump, burst) and len(late) * spacing.max() > len(slopes) / 2)


def first_step(times: Floats, burst: float) -> float:
    """An estimate that gaps, rounding and bursts do not mislead. No burst lasts longer than `burst`.

    It is in the column's own unit, and is not above 0 if the times do not rise.
    """
    rows, slopes = ticks(times)
    if len(rows) < 2:
        return float(times[-1] - times[0]) / (len(times) - 1)
    usual = float(np.percentile(slopes, 50, method="lower"))
    sizes = np.diff(rows)
    # A computer stamps whatever has come since it last looked, so its groups of rows differ in size.
    is_regular = np.mean(np.abs(sizes - np.median(sizes)) <= 1) > 0.9
    if usual > 0 and is_regular and _are_gaps(slopes, usual, burst):
        plain = (slopes >= 0.5 * usual) & (slopes <= 1.5 * usual)
        return float(np.average(slopes[plain], weights=sizes[plain]))
    # Over many rows the errors cancel. Gaps only add, so the lower quartile is safer than the median.
    spanning = _lagged_slopes(times, rows, 2048)
    if np.mean(spanning > 0) < 0.5:
        return 0.0
    rough = float(np.percentile(spanning[spanning > 0], 25))
    steady = _anchors(times, rough)
    return float(np.median(_lagged_slopes(times, steady, 32))) if len(steady) > 1 else rough


@dataclass(frozen=True)
class Shifts:
    """What one stretch of the column shows."""

    gap_rows: Ints
    """The first row after each gap."""
    gap_times: Floats
    """The time lost in each."""
    back_rows: Ints
    """The first row after each place where the time falls, and stays behind."""
    step: float
    """Fitted by least squares between the shifts."""
    weight: float
    """Of that fit, beside another stretch's."""
    doubt: float
    """The share of the step by which rounding and jitter could have moved it."""


def _least_ahead(values: Floats, count: int) -> Floats:
    return minimum_filter1d(values, count, origin=-(count // 2), mode="nearest")


def _most_behind(values: Floats, count: int) -> Floats:
    return maximum_filter1d(values, count, origin=(count - 1) // 2, mode="nearest")


def _scatter(excess: Floats, window: int) -> Floats:
    """How far above the floor the lateness commonly goes, near each anchor. A few bad windows do not count."""
    whole = (
        excess[: len(excess) // window * window].reshape(-1, window) if len(excess) >= window else [excess]
    )
    by_window = median_filter(np.percentile(whole, 95, axis=1), 5, mode="mirror")
    return by_window[np.minimum(np.arange(len(excess)) // window, len(by_window) - 1)]


def _moves_of_floor(lateness: Floats, window: int, last_burst: float) -> tuple[Ints, Ints, Ints, float]:
    """The first anchors after each gap, each rise and each fall; and the usual scatter, in steps."""
    floor = _least_ahead(lateness, window)
    scatter = _scatter(lateness - _most_behind(floor, window), window)
    explained = np.maximum(scatter[1:], 0.5)
    # At the end, the last burst may be incomplete, and late rows have had no time to catch up.
    explained[-_LAST_FEW:] = np.maximum(1.5 * (scatter[-1] + last_burst), 0.5)
    # A rise that only undoes a dip, such as one wrong time makes, is no gap.
    before_dips = _most_behind(np.append(lateness[0], floor), 3 * window)[1:-1]
    floor_behind = _least_ahead(lateness[::-1], min(window, _LEVEL_ANCHORS))[::-1]
    moves = floor[1:] - before_dips, np.diff(floor), floor_behind[:-1] - lateness[1:]
    gaps, rises, falls = (np.flatnonzero(move > explained) + 1 for move in moves)
    return gaps, rises, falls, float(np.median(scatter))


def _fit(rows: Ints, lateness: Floats, starts: Ints) -> tuple[float, float, float]:
    """One slope for parts that each have a level of their own; its weight; and a part's usual span in rows."""
    counts = np.diff(starts, append=len(rows))
    x, y = (v - np.repeat(np.add.reduceat(v, starts) / counts, counts) for v in (rows, lateness))
    weights = np.add.reduceat(x * x, starts)
    if not (weight := float(weights.sum())):
        return 0.0, 0.0, 1.0
    return float(x @ y) / weight, weight, float((rows[starts + counts - 1] - rows[starts]) @ weights) / weight


def find_shifts(times: Floats, step: float) -> Shifts:
    """`step` need only be near the true one."""
    rows = np.append(_anchors(times, step), len(times) - 1)
    lateness = (times[rows] - times[0]) / step - rows
    gaps = rises = falls = np.empty(0, dtype=np.int64)
    if (scatter := float(np.ptp(lateness))) > 0.5:
        window = max(min(WINDOW_ROWS * len(rows) // len(times), len(rows) // 8), _FEWEST_IN_WINDOW)
        burst = float(np.diff(rows[-_FEWEST_IN_WINDOW:], prepend=rows[-_FEWEST_IN_WINDOW:][0] - 1).max()) - 1
        gaps, rises, falls, scatter = _moves_of_floor(lateness, window, burst)

    edges = np.unique(np.concatenate([[0], gaps, rises, falls, [len(rows)]]))
    lost = np.empty(len(gaps))
    for n, edge in enumerate(np.searchsorted(edges, gaps)):
        start, gap, stop = edges[edge - 1 : edge + 2]
        earlier = lateness[max(start, gap - _LEVEL_ANCHORS) : gap]
        lost[n] = np.median(lateness[gap : min(stop, gap + _LEVEL_ANCHORS)]) - np.median(earlier)
    # An incomplete last burst would tilt the fit.
    steady = len(rows) - (len(rows) > 2 and rows[-1] - rows[-2] > 1)
    slope, weight, span = _fit(rows[:steady], lateness[:steady], edges[edges < steady])
    backwards = np.append(np.flatnonzero(np.diff(times) < 0) + 1, len(times))
    nearest = backwards[np.searchsorted(backwards, rows[falls - 1], side="right")]
    return Shifts(
        gap_rows=rows[gaps - 1] + 1,
        gap_times=lost * step,
        back_rows=nearest[nearest <= rows[falls]],
        step=step * (1 + slope),
        weight=weight,
        doubt=2 * (scatter + 1e-3 + (len(rows) < 0.9 * len(times))) / span,
    )
