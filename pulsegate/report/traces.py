"""Signals of any length, made small enough for a page."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pulsegate_models.words import Floats

_OVERVIEW_BINS = 30_000
STRIP_S = 10
_MISSING = -32768


def packed(values: Floats, step: float | None = None) -> dict[str, Any]:
    """As 16-bit multiples of a step, differenced and deflated. page.js undoes this."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    step = max(step or 0, (high - low) / 65_000) or 1.0
    middle = round((low + high) / 2 / step) * step
    steps = np.where(np.isfinite(values), np.rint((values - middle) / step), _MISSING).astype(np.int16)
    planes = np.diff(steps, prepend=np.int16(0)).astype("<i2").view(np.uint8).reshape(-1, 2).T
    return {
        "step": step,
        "middle": middle,
        "data": base64.b64encode(zlib.compress(planes.tobytes())).decode(),
    }


class Trace:
    """Takes a signal in pieces. It keeps these spans of samples in full, and the lowest and highest of everything."""

    def __init__(self, length: int, fs: float, step: float, spans: Sequence[tuple[int, int]]) -> None:
        self._fs, self._step, self._taken = fs, step, 0
        self._edges = np.array(_merged(spans, length), dtype=np.int64).ravel()
        self._is_whole = self._edges.tolist() == [0, length]
        self._bin = max(-(-length // _OVERVIEW_BINS), 1)
        self._lows, self._highs = np.full((2, -(-length // self._bin) + 1), np.nan)
        self._kept = [np.empty(0)]

    def add(self, values: Floats) -> None:
        if not len(values):
            return
        numbers = self._taken + np.arange(len(values))
        self._taken += len(values)
        self._kept.append(values[np.searchsorted(self._edges, numbers, side="right") % 2 == 1])
        starts = np.flatnonzero(np.diff(numbers // self._bin, prepend=-1))
        bins = numbers[starts] // self._bin
        for extremes, pick in ((self._lows, np.fmin), (self._highs, np.fmax)):
            extremes[bins] = pick(extremes[bins], pick.reduceat(values, starts))

    def content(self) -> dict[str, Any]:
        starts, stops = self._edges[::2], self._edges[1::2]
        return {
            "fs": self._fs,
            "isWhole": self._is_whole,
            "strips": np.column_stack([starts, stops, np.cumsum(stops - starts) - (stops - starts)]).tolist(),
            "bin": self._bin,
            "samples": packed(np.concatenate(self._kept), self._step),
            "lows": packed(self._lows, self._step),
            "highs": packed(self._highs, self._step),
        }


def even_spans(length: int, fs: float, budget: int) -> list[tuple[int, int]]:
    """The whole if `budget` samples allow, and otherwise strips of ten seconds at even distances."""
    strip = min(round(STRIP_S * fs), budget)
    period = strip * -(-length // budget)
    return (
        [(0, length)] if length <= budget else [(start, start + strip) for start in range(0, length, period)]
    )


def _merged(spans: Sequence[tuple[int, int]], length: int) -> list[list[int]]:
    merged: list[list[int]] = []
    for start, stop in sorted((max(start, 0), min(stop, length)) for start, stop in spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return merged
