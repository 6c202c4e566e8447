from itertools import product

import numpy as np
import pytest
from dtaidistance import dtw, dtw_ndim

from pulsegate.motion.dtw import dtw_distance


@pytest.mark.parametrize("window", [None, 0, 1, 4])
@pytest.mark.parametrize(("peer", "axes"), [(dtw, ()), (dtw_ndim, (3,))])
def test_without_the_slope_limit_it_equals_dtaidistance(peer, axes, window):
    chance = np.random.default_rng(1)
    for n, m in [(1, 1), (1, 5), (20, 20), (13, 24), (24, 13)]:
        a, b = chance.normal(size=(n, *axes)), chance.normal(size=(m, *axes))
        # Its window counts the diagonal, and by default it adds up squares.
        theirs = peer.distance(a, b, window=None if window is None else window + 1, inner_dist="euclidean")
        assert dtw_distance(a, b, window=window) == pytest.approx(theirs, rel=1e-12)


def paths(i, j):
    """Every way from (0, 0) to (i, j): its steps as letters, and its cells."""
    if i == j == 0:
        yield "", [(0, 0)]
    for letter, di, dj in (("d", 1, 1), ("a", 1, 0), ("b", 0, 1)):
        if i >= di and j >= dj:
            yield from ((steps + letter, [*cells, (i, j)]) for steps, cells in paths(i - di, j - dj))


def test_with_the_slope_limit_it_equals_a_search_of_every_path():
    chance, limited, impossible = np.random.default_rng(2), 0, 0
    for n, m in [*product(range(1, 6), repeat=2), (7, 3), (3, 7), (6, 6)]:
        a, b = chance.normal(size=(n, 3)) ** 3, chance.normal(size=(m, 3)) ** 3
        costs = np.linalg.norm(a[:, None] - b, axis=2).tolist()
        every = [
            (steps, {j - i for i, j in cells}, sum(costs[i][j] for i, j in cells))
            for steps, cells in paths(n - 1, m - 1)
        ]
        for slope, window in product((1, 2, 3), (0, 1, 9)):
            band = set(range(min(m - n, 0) - window, max(m - n, 0) + window + 1))
            allowed = [
                cost
                for steps, offsets, cost in every
                if offsets <= band and "a" * (slope + 1) not in steps and "b" * (slope + 1) not in steps
            ]
            ours = dtw_distance(a, b, window=window, slope=slope)
            assert ours == pytest.approx(min(allowed, default=np.inf), rel=1e-12)
            limited += dtw_distance(a, b, window=window) < ours < np.inf
            impossible += not allowed
    assert limited > 10 and impossible > 10
