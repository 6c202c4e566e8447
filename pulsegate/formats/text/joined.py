"""Samples that ran together, because a serial link lost the line end between them."""

import re

import numpy as np

from pulsegate_models.words import Floats

_LEAST_JOINED, _MOST_JOINED, _FEWEST_ROWS = 1000, 1e15, 200
_TWO_NUMBERS = re.compile(r"(-?\d+)(-\d+)|(-?\d\.(\d+))(-?\d\.(\d+))")


def two_numbers(cell: str) -> list[str]:
    """The parts of `12-15` or `0.120.15`, which can be read in only one way. Otherwise the cell alone."""
    if not (match := _TWO_NUMBERS.fullmatch(cell)):
        return [cell]
    if match[1]:
        return [match[1], match[2]]
    return [match[3], match[5]] if len(match[4]) == len(match[6]) else [cell]


def _readings(digits: str, low: float, high: float) -> list[list[int]]:
    """Every way to cut the digits into counts within these bounds."""
    if not digits:
        return [[]]
    return [
        [int(digits[:cut]), *rest]
        for cut in range(1, len(digits) + 1)
        if digits[0] != "0" and low <= int(digits[:cut]) <= high
        for rest in _readings(digits[cut:], low, high)
    ]


def joined_counts(values: Floats) -> dict[int, list[int]]:
    """By row, the counts in a number such as 340341 that is far above the rest, and whose parts fit between its
    neighbours. Only an ADC's unsigned counts are looked at, since elsewhere it could be a true spike."""
    present = values[np.isfinite(values)]
    if len(present) < _FEWEST_ROWS or present.min() < 0 or (present % 1).any():
        return {}
    limit = max(10 * float(np.percentile(present, 90)), _LEAST_JOINED)
    usual = present[present < limit]
    step = np.abs(np.diff(usual)).max()
    low, high = max(usual.min() - step, 10), usual.max() + step
    found = {}
    for row in np.flatnonzero((values >= limit) & (values < _MOST_JOINED)).tolist():
        number = int(values[row])
        before, after = values[max(row - 1, 0) : row], values[row + 1 : row + 2]
        if not number & (number + 1) or number in before or number in after:  # An ADC at its rail.
            continue
        ways = []
        for parts in _readings(str(number), low, high):
            steps = np.abs(np.diff([*before[before < limit], *parts, *after[after < limit]]))
            ways += [(steps.sum(), parts)] if steps.max() <= step else []
        if ways:
            found[row] = min(ways)[1]
    return found
