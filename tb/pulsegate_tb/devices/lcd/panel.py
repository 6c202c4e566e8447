"""The LCD panel: from its pins, clock by clock, it checks the timing and rebuilds the picture."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pulsegate_models.devices.lcd import CLOCKS_PER_PIXEL, HEIGHT, WIDTH, LcdParams
from pulsegate_models.errors import CheckError
from pulsegate_models.words import Ints

Pins = Mapping[str, Ints]


def _require(holds: ArrayLike, what: str) -> None:
    if not np.all(holds):
        raise CheckError(f"LCD: {what}")


def _pulses(active: np.ndarray) -> tuple[Ints, Ints]:
    """Start and length of each whole pulse."""
    steps = np.diff(active.astype(np.int8))
    starts, ends = np.flatnonzero(steps > 0) + 1, np.flatnonzero(steps < 0) + 1
    ends = ends[ends > starts[0]] if len(starts) else ends[:0]
    return starts[: len(ends)], ends - starts[: len(ends)]


def decode_fields(params: LcdParams, pins: Pins) -> list[NDArray[np.uint8]]:
    """The picture in each whole field."""
    p = params
    lines, line_pulses = _pulses(pins["lcd_hsync"] != p.hsync_active_low)
    fields, field_pulses = _pulses(pins["lcd_vsync"] != p.vsync_active_low)
    _require(len(fields) >= 2 and len(lines) > HEIGHT, "no whole field")
    _require(np.diff(lines) == p.line_clocks, f"a line is not {p.line_clocks} clocks")
    _require(line_pulses == p.hsync_clocks, f"HSYNC is not {p.hsync_clocks} clocks")
    _require(field_pulses == p.vsync_clocks, f"VSYNC is not {p.vsync_clocks} clocks")
    _require(abs(2 * np.diff(fields) - p.frame_clocks) <= 1, "a field has the wrong length")
    into_line = (fields - lines[0]) % p.line_clocks
    _require(
        np.isin(into_line, (0, p.line_clocks // 2 * p.interlaced)),
        "VSYNC is not at the start or middle of a line",
    )

    pictures = []
    for start, end in pairwise(fields):
        rows = lines[lines >= start][p.first_line :][:HEIGHT]
        at = rows[:, None] + p.first_pixel_clock + np.arange(WIDTH * CLOCKS_PER_PIXEL)
        sent = pins["lcd_data"][at].reshape(HEIGHT, WIDTH, CLOCKS_PER_PIXEL)
        picture = sent[:, :, [p.byte_order.index(colour) for colour in "RGB"]]
        _require(pins["lcd_data"][start:end].sum() == picture.sum(), "data outside the picture's bytes")
        pictures.append(picture.astype(np.uint8))
    return pictures


def decode_setup(pins: Pins) -> list[tuple[int, int]]:
    """The registers written over the three-wire port, and their values. The pins must start at reset."""
    clock, data, enable_n = (pins[f"lcd_setup_{name}"] for name in ("clock", "data", "enable_n"))
    edges = np.flatnonzero(np.diff(clock) > 0) + 1
    _require(~clock[enable_n == 1].any(), "the set-up clock is high outside a word")
    _require(
        (data[edges - 1] == data[edges]) & (data[edges + 1] == data[edges]), "set-up data changes at the edge"
    )
    lines = _pulses(pins["lcd_hsync"] != pins["lcd_hsync"][0])[0]
    _require(
        abs(_pulses(clock == 1)[1] - (lines[1] - lines[0]) / 2) < 1,
        "the set-up clock is not high for half a line",
    )
    writes = []
    for start, length in zip(*_pulses(enable_n == 0), strict=True):
        _require(np.ptp(pins["lcd_vsync"][:start]), "set-up comes before video")
        bits = data[edges[(edges > start) & (edges < start + length)]]
        _require(len(bits) == 16 and not bits[6:8].any(), "a set-up word is not a 16-bit write")
        word = int("".join(map(str, bits)), 2)
        writes.append((word >> 10, word & 0xFF))
    return writes
