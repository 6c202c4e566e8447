"""Decoder of the range coder's blocks, written from docs/reference/pgz.md and sharing nothing with the encoder."""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Ints

_TAPS, _EVEN = 16, 32768
_LOW, _HIGH, _CODE, _NEXT = range(4)


@compiled()
def _length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@compiled()
def _signed(value: int, bits: int) -> int:
    return (value & (1 << bits - 1) - 1) - (value & 1 << bits - 1)


@compiled(inline="always")
def _decision(data: np.ndarray, state: Ints, chance: int) -> int:
    """Bytes past the end of `data` read as zeros."""
    low, high, code, at = state[_LOW], state[_HIGH], state[_CODE], state[_NEXT]
    split = low + ((high - low >> 8) * chance >> 8)
    bit = int(code <= split)
    low, high = (low, split) if bit else (split + 1, high)
    while (low ^ high) >> 16 == 0:
        low, high = (low & 0xFFFF) << 8, (high & 0xFFFF) << 8 | 0xFF
        code, at = (code & 0xFFFF) << 8 | (data[at] if at < len(data) else 0), at + 1
    state[_LOW], state[_HIGH], state[_CODE], state[_NEXT] = low, high, code, at
    return bit


@compiled(inline="always")
def _rank(data: np.ndarray, state: Ints, contexts: Ints, expected: int, rising: int, bits: int) -> int:
    plain, rank = _length(expected >> 7), 0
    for place in range(plain):
        rank |= _decision(data, state, _EVEN) << place
    row = 4 * (expected >> plain + 4) + 2 * rising + min(plain, 1)
    for zeros in range(31):
        at = 8 * row + min(zeros, 7)
        chance, age = contexts[at, 0], contexts[at, 1]
        contexts[at, 1], shift = min(age + 1, 256), 5 + _length(age >> 5)
        if _decision(data, state, chance):
            contexts[at, 0] += 65535 - chance >> shift
            return rank | zeros << plain
        contexts[at, 0] -= chance >> shift
    for place in range(plain, bits):
        rank |= _decision(data, state, _EVEN) << place
    return rank


@compiled()
def _decode(data: np.ndarray, state: Ints, samples: Ints, bits: int, max_error: int) -> bool:
    """Gives whether every rank was possible."""
    top, coarse = (1 << bits) - 1, _length(max_error + 1) - 1
    contexts = np.empty((256, 2), dtype=np.int64)
    contexts[:, 0], contexts[:, 1] = 16384, 16
    # Differences are written backwards, so that the taps of any sample lie side by side.
    differences, weights = (
        np.zeros(len(samples) + _TAPS, dtype=np.int32),
        np.zeros((2, _TAPS), dtype=np.int16),
    )
    weights[:, 0] = 6144
    previous, fast, slow = 0, 64, 64
    for n in range(len(samples)):
        newest = len(samples) - n
        past = differences[newest : newest + _TAPS]
        size0, size1 = (past[0] ^ past[0] >> 31) >> coarse, (past[1] ^ past[1] >> 31) >> coarse
        w = weights[int(size0 + size1 > slow >> 2)]
        total, sizes = 0, 0
        for tap in range(_TAPS):
            total += w[tap] * past[tap]
            sizes |= past[tap] ^ past[tap] >> 31

        rank = _rank(data, state, contexts, (fast + slow >> 1) + 4 * size0, int(fast > slow), bits)
        if rank > top:
            return False
        halves = _signed(total >> 12, bits + 1)
        above = (rank ^ halves) & 1
        centre, steps = previous + (halves + 1 >> 1), (rank if above else ~rank) + 1 >> 1
        if max_error:
            samples[n] = min(max(min(max(centre, 0), top) + steps * (2 * max_error + 1), 0), top)
        else:
            samples[n] = centre + steps & top

        if rank or not max_error:
            scale, gain = _length(sizes >> 1), (1 if above else -1) * (4 if n < 512 else 1)
            for tap in range(_TAPS):
                w[tap] += gain * (past[tap] << 4 >> scale)
        differences[newest - 1], previous = _signed(samples[n] - previous, bits), samples[n]
        fast, slow = fast + 4 * rank - (fast >> 2), slow + rank - (slow >> 4)
    return True


def decode_range(data: bytes, count: int, sample_bits: int, max_error: int = 0) -> Ints:
    """The `count` samples of one block. Raises `ValueError` if the bytes are not those that end after so many."""
    samples = np.empty(count, dtype=np.int64)
    state = np.array([0, 0xFFFFFF, int.from_bytes((data + bytes(3))[:3], "big"), 3])
    possible = _decode(np.frombuffer(data, dtype=np.uint8), state, samples, sample_bits, max_error)
    if not possible or state[_NEXT] != len(data) + 2 or state[_CODE] != state[_HIGH] & 0xFF0000:
        raise ValueError("not a range block of this length")
    return samples
