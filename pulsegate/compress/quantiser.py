"""Quantises and packs the measurements of one frame. docs/pgz.md specifies the bytes."""

import struct

import numpy as np

from pulsegate_models.words import Floats, Ints

_FRAME = struct.Struct("<iBB")
_MOST_BITS = 48


def pack_frame(measured: Ints, row_sums: Ints, precision: int) -> bytes:
    """The frame's level, which is in every measurement, is sent once. The step is a power of two, at most
    2 ** -precision of the r.m.s. of what is left."""
    level = round(float(measured @ row_sums.astype(float)) / max(int(row_sums @ row_sums), 1))
    rest = measured - level * row_sums
    shift = max(int(np.sqrt(np.mean(rest.astype(float) ** 2))).bit_length() - 1 - precision, 0)
    steps = (rest + (1 << shift >> 1)) >> shift
    width = int(np.maximum(steps, ~steps).max()).bit_length() + 1 if steps.any() else 0
    bits = (steps[:, None] >> np.arange(width) & 1).astype(np.uint8)
    return _FRAME.pack(level, shift, width) + np.packbits(bits, bitorder="little").tobytes()


def unpack_frame(payload: bytes, start: int, row_sums: Ints) -> tuple[Floats, float, int]:
    """The measurements, the variance of their rounding error, and where the next frame starts."""
    if start + _FRAME.size > len(payload):
        raise ValueError("a frame is missing")
    level, shift, width = _FRAME.unpack_from(payload, start)
    if shift + width > _MOST_BITS:
        raise ValueError("no encoder is that wide")
    count = len(row_sums) * width
    data = np.frombuffer(payload, np.uint8, -(-count // 8), start + _FRAME.size)
    bits = np.unpackbits(data, count=count, bitorder="little").reshape(len(row_sums), width)
    weights = 2.0 ** np.arange(width)
    weights[-1:] *= -1
    return (
        bits @ weights * 2.0**shift + level * row_sums,
        (4.0**shift - 1) / 12,
        start + _FRAME.size + len(data),
    )
