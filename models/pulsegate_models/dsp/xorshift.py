"""Marsaglia's 32-bit xorshift generator. It is linear, so any number of steps is one layer of XOR gates."""

from functools import cache

import numpy as np

from ..compiled import compiled
from ..words import Ints

STATE_BITS = 32
FIRST_LEFT, THEN_RIGHT, LAST_LEFT = 13, 17, 5
"""The three shifts of a step. Only some triples give the full period."""
PERIOD = (1 << STATE_BITS) - 1
LinearMap = tuple[int, ...]
"""The image of each bit of the state."""


def first_state(seed: int) -> int:
    """Never 0, and far from that of the next seed."""
    return (seed + 1) * 0x9E3779B1 % (1 << STATE_BITS) or 1


@compiled()
def states(state: int, count: int) -> Ints:
    """`state` and those that follow it."""
    result = np.empty(count, dtype=np.int64)
    for n in range(count):
        result[n] = state
        state ^= state << FIRST_LEFT & PERIOD
        state ^= state >> THEN_RIGHT
        state ^= state << LAST_LEFT & PERIOD
    return result


def apply(images: LinearMap, state: int) -> int:
    result = 0
    for bit, image in enumerate(images):
        if state >> bit & 1:
            result ^= image
    return result


@cache
def jump(steps: int) -> LinearMap:
    """The map that moves a state on by this many steps, or back."""
    steps %= PERIOD
    if steps < 2:
        return tuple(int(states(1 << bit, 2)[steps]) for bit in range(STATE_BITS))
    half, rest = jump(steps // 2), jump(steps % 2)
    return tuple(apply(rest, apply(half, image)) for image in half)
