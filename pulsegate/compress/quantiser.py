"""Reads a frame that the quantiser packed. docs/reference/pgz.md specifies the bytes."""

import numpy as np

from pulsegate_models.compress.quantiser import HEADER
from pulsegate_models.words import Floats, Ints

_MOST_BITS = 48


def unpack_frame(payload: bytes, start: int, row_sums: Ints) -> tuple[Floats, float, int]:
    """The measurements, the variance of their rounding error, and where the next frame starts."""
    if start + HEADER.size > len(payload):
        raise ValueError("a frame is missing")
    level, shift, width = HEADER.unpack_from(payload, start)
    if shift + width > _MOST_BITS:
        raise ValueError("no encoder is that wide")
    count = len(row_sums) * width
    data = np.frombuffer(payload, np.uint8, -(-count // 8), start + HEADER.size)
    bits = np.unpackbits(data, count=count, bitorder="little").reshape(len(row_sums), width)
    weights = 2.0 ** np.arange(width)
    weights[-1:] *= -1
    return (
        bits @ weights * 2.0**shift + level * row_sums,
        (4.0**shift - 1) / 12,
        start + HEADER.size + len(data),
    )
