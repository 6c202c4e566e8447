"""Picks exactly k of N in one pass, by selection sampling."""

import numpy as np

from ..compiled import compiled
from ..dsp.xorshift import STATE_BITS, states
from ..words import Ints

DRAW_BITS = 16


def pick(state: int, chosen: int, among: int) -> tuple[Ints, int]:
    """`chosen` rising indices below `among`, each as likely as any other, and the generator's state after them.

    Start with `first_state(seed)`. A draw is the top bit of 16 states in a row, least significant first.
    """
    run = states(state, among * DRAW_BITS + 1)
    draws = (run[:-1] >> STATE_BITS - 1).reshape(among, DRAW_BITS) @ (1 << np.arange(DRAW_BITS))
    return np.flatnonzero(_taken(draws, chosen)), int(run[-1])


@compiled()
def _taken(draws: Ints, wanted: int) -> np.ndarray:
    """Each is taken with the chance (still wanted) / (still to come)."""
    taken = np.zeros(len(draws), dtype=np.bool_)
    for n, draw in enumerate(draws):
        if draw * (len(draws) - n) >> DRAW_BITS < wanted:
            taken[n] = True
            wanted -= 1
    return taken
