"""Decoder of the range coder's blocks, written from docs/reference/pgz.md and sharing nothing with the encoder."""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Ints

from .range_decisions import (
    BYTES_READ,
    EVEN,
    READ_AHEAD,
    bit_length,
    decision,
    first_state,
    has_ended,
    learnt_decision,
)

_TAPS = 16


@compiled()
def _signed(value: int, bits: int) -> int:
    return (value & (1 << bits - 1) - 1) - (value & 1 << bits - 1)


@compiled(inline="always")
def _rank(data: np.ndarray, state: Ints, contexts: Ints, expected: int, rising: int, bits: int) -> int:
    plain, rank = bit_length(expected >> 7), 0
    for place in range(plain):
        rank |= decision(data, state, EVEN) << place
    row = 4 * (expected >> plain + 4) + 2 * rising + min(plain, 1)
    for zeros in range(31):
        if learnt_decision(data, state, contexts, 8 * row + min(zeros, 7)):
            return rank | zeros << plain
    for place in range(plain, bits):
        rank |= decision(data, state, EVEN) << place
    return rank


@compiled()
def _decode(data: np.ndarray, state: Ints, samples: Ints, bits: int, max_error: int, most_bytes: int) -> int:
    """Gives how many samples came before one that was impossible, or that read more than `most_bytes`."""
    top, coarse = (1 << bits) - 1, bit_length(max_error + 1) - 1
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
        if rank > top or state[BYTES_READ] > most_bytes:
            return n
        halves = _signed(total >> 12, bits + 1)
        above = (rank ^ halves) & 1
        centre, steps = previous + (halves + 1 >> 1), (rank if above else ~rank) + 1 >> 1
        if max_error:
            samples[n] = min(max(min(max(centre, 0), top) + steps * (2 * max_error + 1), 0), top)
        else:
            samples[n] = centre + steps & top

        if rank or not max_error:
            scale, gain = bit_length(sizes >> 1), (1 if above else -1) * (4 if n < 512 else 1)
            for tap in range(_TAPS):
                w[tap] += gain * (past[tap] << 4 >> scale)
        differences[newest - 1], previous = _signed(samples[n] - previous, bits), samples[n]
        fast, slow = fast + 4 * rank - (fast >> 2), slow + rank - (slow >> 4)
    return len(samples)


def decode_range(data: bytes, count: int, sample_bits: int, max_error: int = 0) -> Ints:
    """The `count` samples of one block. Raises `ValueError` if the bytes are not those that end after so many."""
    samples, state = np.empty(count, dtype=np.int64), first_state(data)
    found = _decode(
        np.frombuffer(data, np.uint8), state, samples, sample_bits, max_error, len(data) + READ_AHEAD
    )
    if found != count or not has_ended(data, state):
        raise ValueError("not a range block of this length")
    return samples


def decode_range_start(data: bytes, count: int, sample_bits: int, max_error: int) -> Ints:
    """As many of a block's samples as these first bytes settle. The block's last need two zeros after it."""
    samples, state = np.empty(count, dtype=np.int64), first_state(data)
    return samples[
        : _decode(np.frombuffer(data, np.uint8), state, samples, sample_bits, max_error, len(data))
    ]
