"""Decoder of the wavelet coder's blocks, written from docs/reference/pgz.md and sharing nothing with the encoder."""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Ints

from .range_decisions import BYTES_READ, EVEN, decision, first_state, has_ended, learnt_decision

_APPROXIMATION = 4
_IMPOSSIBLE = 1 << 40


@compiled(inline="always")
def _level(data: np.ndarray, state: Ints, contexts: Ints, lengths: Ints, band: int) -> int:
    other = abs(band - 1)
    row = 8 * band + 2 * min(lengths[band, 0], 3) + int(lengths[other, 0] > 0 or lengths[other, 1] > 1)
    length = 0
    while not learnt_decision(data, state, contexts, 8 * row + min(length, 7)):
        length += 1
        if length > 27:
            return _IMPOSSIBLE
    lengths[band, 1], lengths[band, 0] = lengths[band, 0], length
    if not length:
        return 0
    size = 1 << length - 1
    for place in range(length - 1):
        size |= decision(data, state, EVEN) << place
    return -size if decision(data, state, EVEN) else size


@compiled()
def _read_levels(data: np.ndarray, state: Ints, levels: Ints, groups: int) -> int:
    """Fills a row of `levels` for each band. Gives the step, or 0 if a level was impossible."""
    contexts, lengths = np.empty((320, 2), dtype=np.int64), np.zeros((5, 2), dtype=np.int64)
    contexts[:, 0], contexts[:, 1] = EVEN, 2
    step = _level(data, state, contexts, lengths, _APPROXIMATION)
    for time in range(0, 16 * (groups - 1) + 1, 2):
        for band in range(5):
            spacing = min(2 << band, 16)
            if time % spacing:
                break
            levels[band, time // spacing] = level = _level(data, state, contexts, lengths, band)
            if level == _IMPOSSIBLE:
                return 0
    return step if step != _IMPOSSIBLE else 0


def _finer(smooth: Ints, details: Ints) -> Ints:
    """Undoes one level. Its last few samples would need later coefficients, and are left out."""
    d = np.pad(details[: len(smooth)], (3, 0))
    even = smooth - (9 * (d[1:-2] + d[2:-1]) - d[:-3] - d[3:] + 16 >> 5)
    odd = d[3:-3] - (2 * (even[:-3] + even[3:]) - 18 * (even[1:-2] + even[2:-1]) + 16 >> 5)
    samples = np.empty(2 * len(smooth) - 9, dtype=np.int64)
    samples[::2], samples[1::2] = even[3:-1], odd[2:]
    return samples


def decode_wavelet(data: bytes, count: int, sample_bits: int, *, padded: bool = False) -> Ints:
    """The `count` samples of one block. Raises `ValueError` if the bytes are not those that end after so many.

    If `padded`, the block is followed by at least two zeros, and by anything after those.
    """
    groups, state = (count + 14) // 16 + 9, first_state(data)
    levels = np.zeros((5, 8 * groups), dtype=np.int64)
    step = _read_levels(np.frombuffer(data, dtype=np.uint8), state, levels, groups)
    whole = state[BYTES_READ] <= len(data) if padded else has_ended(data, state)
    if not whole or not 4 <= step < 1 << sample_bits:
        raise ValueError("not a wavelet block of this length")

    def rebuilt(own: Ints, band: int, shift: int) -> Ints:
        size = step * (5 - band) >> 2
        return own * size + np.sign(own) * (size >> shift)

    samples = rebuilt(levels[_APPROXIMATION, :groups].cumsum(), _APPROXIMATION, 2)
    for band in reversed(range(_APPROXIMATION)):
        samples = _finer(samples, rebuilt(levels[band], band, 3))
    return np.clip((samples[:count] + 2 >> 2) + (1 << sample_bits - 1), 0, (1 << sample_bits) - 1)
