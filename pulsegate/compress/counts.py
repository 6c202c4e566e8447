"""Finds whole counts for a recording that came without an ADC's calibration, such as decimal text."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..records.recording import Recording

_MOST_DECIMALS = 12
_LOSSLESS_BITS, _LOSSY_BITS = 24, 16


class Grid(NamedTuple):
    """Where a channel's samples lie."""

    gain: int | None
    """The least that makes every sample whole, if there is one."""
    low: float
    high: float

    @property
    def fits(self) -> bool:
        return bool(self.gain and (self.high - self.low) * self.gain < 1 << _LOSSLESS_BITS)

    @property
    def lossy_gain(self) -> float:
        return float(((1 << _LOSSY_BITS) - 2) / (max(self.high - self.low, 0) or abs(self.high) or 1))


def with_whole_counts(recording: Recording, *, exact: bool) -> Recording:
    """Gives each such channel the least gain that makes every sample whole.

    Where there is none, a lossy codec gets 16 bits over the channel's range, and a lossless one will refuse it.
    """
    channels = list(recording.channels)
    for index, grid in find_grids(recording).items():
        if exact or grid.fits:
            channels[index] = replace(channels[index], gain=float(grid.gain or 1))
        else:
            channels[index] = replace(channels[index], gain=grid.lossy_gain, bits=0)
    return recording.with_channels(channels)


def find_grids(recording: Recording) -> dict[int, Grid]:
    """Of the channels that have no calibration, by their number."""
    return {
        index: _grid(recording, index)
        for index, channel in enumerate(recording.channels)
        if channel.gain == 1 and not channel.baseline and not channel.scales
    }


def _grid(recording: Recording, index: int) -> Grid:
    channel, decimals, divisor, low, high = recording.channels[index], 0, 0, math.inf, -math.inf
    for block in recording.blocks(index, channel.length):
        values = block[np.isfinite(block)]
        low, high = values.min(initial=low), values.max(initial=high)
        while decimals <= _MOST_DECIMALS and (np.rint(values * 10**decimals) / 10**decimals != values).any():
            decimals, divisor = decimals + 1, divisor * 10
        if decimals <= _MOST_DECIMALS and np.abs(values).max(initial=0) * 10**decimals < 2**53:
            divisor = math.gcd(divisor, int(np.gcd.reduce(np.rint(values * 10**decimals).astype(np.int64))))
    gain = 10**decimals // math.gcd(divisor, 10**decimals) if decimals <= _MOST_DECIMALS else None
    return Grid(gain, float(low), float(high))
