"""Cuts a failing input down."""

import time
from collections.abc import Callable

import numpy as np

from pulsegate_models.words import Words


def shrink(words: Words, fails: Callable[[Words], bool], seconds: float) -> Words:
    """Given time enough, no single row can be left out of the result. It always fails, as `words` does."""
    deadline = time.monotonic() + seconds
    # Most faults need little history, and short inputs are cheap to try.
    length = 1
    while length < len(words) and time.monotonic() < deadline:
        if fails(words[-length:]):
            words = words[-length:]
        length *= 2

    size = len(words) // 2
    while size:
        before = len(words)
        for stop in range(len(words), 0, -size):
            if time.monotonic() > deadline:
                return words
            shorter = np.concatenate([words[: max(stop - size, 0)], words[stop:]])
            if len(shorter) and fails(shorter):
                words = shorter
        if size > 1 or len(words) == before:
            size //= 2
    return words
