"""Decoder of the Rice coder's blocks, written from docs/reference/pgz.md and sharing nothing with the encoder."""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Ints

_TAPS = 16
_LENGTHS = np.array([n.bit_length() for n in range(1 << 12)], dtype=np.uint8)


@compiled(inline="always")
def _bit_length(value: int) -> int:
    if value >> 12:
        return 24 + _LENGTHS[value >> 24] if value >> 24 else 12 + _LENGTHS[value >> 12]
    return 0 + _LENGTHS[value]


@compiled()
def _decode(data: np.ndarray, samples: Ints, bits: int, channels: int) -> tuple[int, int]:
    """Gives the numbers of whole samples and of bits read. `data` has eight spare bytes at its end."""
    mask, end = (1 << bits) - 1, 8 * (len(data) - 8)
    rounds = len(samples) // channels + 1
    # Differences are written backwards, so that the taps of any sample lie side by side.
    differences = np.zeros((channels, rounds + _TAPS), dtype=np.int32)
    weights = np.zeros((2 * channels, _TAPS), dtype=np.int16)
    weights[:, 0] = 6144
    means, previous = np.full((channels, 2), 64), np.zeros(channels, dtype=np.int64)
    position = channel = 0
    newest = rounds
    for n in range(len(samples)):
        past = differences[channel, newest : newest + _TAPS]
        fast, slow = means[channel, 0], means[channel, 1]
        size0, size1 = past[0] ^ (past[0] >> 31), past[1] ^ (past[1] >> 31)
        w = weights[2 * channel + (size0 + size1 > slow >> 2)]
        total, sizes = 0, 0
        for tap in range(_TAPS):
            total += w[tap] * past[tap]
            sizes |= past[tap] ^ (past[tap] >> 31)

        window = 0
        for byte in range(6):
            window |= int(data[(position >> 3) + byte]) << 8 * byte
        window >>= position & 7
        k = min(_bit_length((((fast + slow) >> 1) + 4 * size0) >> 5), bits - 1)
        unary = window >> k & 0xFFF
        if unary:
            high = _LENGTHS[unary & -unary] - 1
            position += k + high + 1
        else:
            high = window >> (k + 12) & mask >> k
            position += 12 + bits
        rank = high << k | window & (1 << k) - 1
        if rank > mask or position > end:
            return n, position

        halves = total >> 12
        above = (rank ^ halves) & 1
        difference = ((rank if above else ~rank) - ~halves) >> 1 & mask
        samples[n] = previous[channel] = (previous[channel] + difference) & mask

        scale = _bit_length(sizes >> 1)
        gain = (1 if above else -1) * (4 if rounds - newest < 512 else 1)
        for tap in range(_TAPS):
            w[tap] += gain * (past[tap] << 4 >> scale)
        differences[channel, newest - 1] = difference - (difference >> (bits - 1) << bits)
        means[channel, 0], means[channel, 1] = fast + 4 * rank - (fast >> 2), slow + rank - (slow >> 4)
        channel += 1
        if channel == channels:
            channel, newest = 0, newest - 1
    return len(samples), position


def _read(data: bytes, count: int, sample_bits: int, channels: int) -> tuple[Ints, int]:
    samples = np.empty(count, dtype=np.int64)
    whole, used = _decode(np.frombuffer(data + bytes(8), dtype=np.uint8), samples, sample_bits, channels)
    return samples[:whole], used


def decode_rice(data: bytes, count: int, sample_bits: int, channels: int = 1) -> Ints:
    """The `count` samples of one block. Raises `ValueError` if the bytes hold more or fewer."""
    if count > 8 * len(data):
        raise ValueError("too few bytes")
    samples, used = _read(data, count, sample_bits, channels)
    if len(samples) < count or (used + 7) // 8 != len(data):
        raise ValueError("not a Rice block of this length")
    return samples


def decode_rice_start(data: bytes, most: int, sample_bits: int) -> Ints:
    """The samples of a block that may be cut short or padded, as far as its bytes go."""
    return _read(data, most, sample_bits, 1)[0]
