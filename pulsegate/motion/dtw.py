"""Dynamic time warping with limits on the window and the slope (Luan, algorithm 3).

It departs from the printed algorithm in three ways. A cost is kept for each length of run, which is exact. The window
widens by the difference of the lengths, or the end could be out of reach. And `matching` turns the distance into a
score without a unit, so that those of two sensors can be added.
"""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Floats


@compiled()
def _cheapest_path(a: Floats, b: Floats, window: int, slope: int) -> float:
    # A cell keeps a cost for each way to reach it: by a diagonal step, or by a run of 1 to `slope` steps along
    # either sequence. Keeping only the cheapest, as Luan does, can shut out the best path.
    n, m, runs = len(a), len(b), max(slope, 1)
    along_a, along_b = 1, 1 + runs
    above, row = np.full((m + 1, 1 + 2 * runs), np.inf), np.full((m + 1, 1 + 2 * runs), np.inf)
    for i in range(n):
        first, stop = max(0, i - max(0, n - m) - window), min(m, i + max(0, m - n) + window + 1)
        row[first] = np.inf
        for j in range(first, stop):
            squares = 0.0
            for axis in range(a.shape[1]):
                squares += (a[i, axis] - b[j, axis]) ** 2
            cost = np.sqrt(squares)
            diagonal = 0.0 if i == j == 0 else np.inf
            up = left = np.inf
            for way in range(1 + 2 * runs):
                diagonal = min(diagonal, above[j, way])
                if slope == 0 or not along_a <= way < along_b:
                    up = min(up, above[j + 1, way])
                if slope == 0 or way < along_b:
                    left = min(left, row[j, way])
            row[j + 1, 0] = diagonal + cost
            row[j + 1, along_a] = up + cost
            row[j + 1, along_b] = left + cost
            for run in range(1, runs):
                row[j + 1, along_a + run] = above[j + 1, along_a + run - 1] + cost
                row[j + 1, along_b + run] = row[j, along_b + run - 1] + cost
        above, row = row, above
    return above[m].min()


def dtw_distance(a: Floats, b: Floats, *, window: int | None = None, slope: int | None = None) -> float:
    """The least sum of Euclidean distances along a path from the first samples to the last, or infinity.

    The path strays at most `window` samples from the diagonals through its two ends, and takes at most `slope`
    steps in a row (1 or more) along one sequence alone. Both sequences are samples, or samples by axes.
    """
    a, b = (np.ascontiguousarray(x, dtype=np.float64).reshape(len(x), -1) for x in (a, b))
    if a.shape[1] != b.shape[1]:
        raise ValueError("the sequences have different numbers of axes")
    return _cheapest_path(a, b, len(a) + len(b) if window is None else window, slope or 0)
