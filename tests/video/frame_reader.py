"""Reads a frame as a person would, from the shapes on it."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from pulsegate_models.errors import CheckError
from pulsegate_models.video.font import FIGURES, LETTERS, TILE, figure_pixels, text_pixels
from pulsegate_models.video.screen import DIGITS_AT, EVENT_AT, MARK_ROWS, REASON_AT, REASONS


def _glyph_at(
    frame: NDArray[np.uint8], x: int, y: int, glyphs: Iterable[str], draw: Callable[[str], NDArray[np.bool_]]
) -> str:
    for glyph in glyphs:
        shape = draw(glyph)
        if np.array_equal(frame[y : y + shape.shape[0], x : x + shape.shape[1]].any(axis=2), shape):
            return glyph
    raise CheckError(f"video: the shape at ({x}, {y}) is not in the font")


def read_rate(frame: NDArray[np.uint8]) -> int | str:
    """The rate in beats a minute or, if there are dashes, the reason as `State.label` has it."""
    digits = "".join(_glyph_at(frame, x, y, FIGURES, figure_pixels) for x, y in DIGITS_AT).lstrip()
    (left, top), letters = REASON_AT, range(max(map(len, REASONS.values())))
    reason = "".join(_glyph_at(frame, left + n * TILE, top, LETTERS, text_pixels) for n in letters).strip()
    if digits.isdigit() and not reason:
        return int(digits)
    if digits == "---" and reason:
        return reason.lower()
    raise CheckError(f"video: the screen shows {digits!r} beside {reason!r}")


def read_event(frame: NDArray[np.uint8]) -> str:
    (left, top), letters = EVENT_AT, range(len("ASYSTOLE"))
    return "".join(_glyph_at(frame, left + n * TILE, top, LETTERS, text_pixels) for n in letters).strip()


def read_marks(frame: NDArray[np.uint8]) -> list[int]:
    """The columns that the beat marks point at."""
    return np.flatnonzero(frame[MARK_ROWS[-1]].any(axis=1)).tolist()
