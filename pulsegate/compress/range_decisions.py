"""Reads the range coder's decisions, as docs/reference/pgz.md gives them. It shares nothing with the encoder."""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Ints

EVEN = 32768
_LOW, _HIGH, _CODE, BYTES_READ = range(4)
READ_AHEAD = 2
"""Bytes that have been read past a block's end by its last decision."""


def first_state(data: bytes) -> Ints:
    return np.array([0, 0xFFFFFF, int.from_bytes((data + bytes(3))[:3], "big"), 3])


def has_ended(data: bytes, state: Ints) -> bool:
    """Whether the decisions so far are exactly those that these bytes hold."""
    return bool(state[BYTES_READ] == len(data) + READ_AHEAD and state[_CODE] == state[_HIGH] & 0xFF0000)


@compiled()
def bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@compiled(inline="always")
def decision(data: np.ndarray, state: Ints, chance: int) -> int:
    """Bytes past the end of `data` read as zeros."""
    low, high, code, at = state[_LOW], state[_HIGH], state[_CODE], state[BYTES_READ]
    split = low + ((high - low >> 8) * chance >> 8)
    bit = int(code <= split)
    low, high = (low, split) if bit else (split + 1, high)
    while (low ^ high) >> 16 == 0:
        low, high = (low & 0xFFFF) << 8, (high & 0xFFFF) << 8 | 0xFF
        code, at = (code & 0xFFFF) << 8 | (data[at] if at < len(data) else 0), at + 1
    state[_LOW], state[_HIGH], state[_CODE], state[BYTES_READ] = low, high, code, at
    return bit


@compiled(inline="always")
def learnt_decision(data: np.ndarray, state: Ints, contexts: Ints, at: int) -> int:
    """Each row of `contexts` is a chance and an age."""
    chance, age = contexts[at, 0], contexts[at, 1]
    contexts[at, 1], shift = min(age + 1, 256), 9 if age == 256 else bit_length(age)
    bit = decision(data, state, chance)
    contexts[at, 0] += 65535 - chance >> shift if bit else -(chance >> shift)
    return bit
