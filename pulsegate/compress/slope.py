"""Decoder of the slope compressor's frames, written from docs/reference/pgz.md and sharing nothing with the encoder."""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Ints


@compiled()
def _unpack(frames: np.ndarray, samples: Ints, most: int) -> int:
    count = 0
    for word in frames:
        if count >= most:
            break
        frame = int(word)
        if frame >> 12 == 0b0011:
            fields, bits = 1, 0
        elif frame >> 15:
            fields, bits = 3, 5
        elif frame >> 14:
            fields, bits = 2, 7
        elif frame >> 13:
            return -1
        else:
            fields, bits = (4, 3) if frame >> 12 else (6, 2)
        if bits and count < 2:
            return -1
        for field in range(fields - 1, -1, -1):
            value = frame & 0xFFF
            if bits:
                residual = frame >> field * bits & (1 << bits) - 1
                residual -= residual >> (bits - 1) << bits
                value = 2 * samples[count - 1] - samples[count - 2] + residual
            if not 0 <= value <= 0xFFF:
                return -1
            samples[count] = value
            count += 1
    return count


def decode_slope(data: bytes, most: int | None = None) -> Ints:
    """The samples of frames that begin with two raw ones. Raises `ValueError` if no encoder wrote them.

    What follows the first `most` samples is taken for padding.
    """
    frames = np.frombuffer(data, dtype=">u2").astype(np.uint16)
    samples = np.empty(6 * len(frames), dtype=np.int64)
    count = _unpack(frames, samples, len(samples) if most is None else most)
    if count < 0:
        raise ValueError("not slope frames")
    return samples[:count][:most]
