"""Whole counts: for a recording without an ADC's calibration, such as decimal text, and for a user's bound."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulsegate_models.errors import InputError

from ..records.names import MILLIVOLTS
from ..records.recording import Channel, Recording

_MOST_DECIMALS = 12
_LOSSLESS_BITS, _LOSSY_BITS = 24, 16
_AMOUNT = re.compile(r"([0-9]{1,9})|([0-9]{1,9}(?:\.[0-9]+)?|\.[0-9]+) *([num]?V)")
_MOST_COUNTS = 1024
_ROUNDED_COUNTS = 7
"""The codec's bound if every channel is rounded. Rounding then takes a sixteenth of the error that is allowed."""


class _Grid(NamedTuple):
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
    for index, grid in _find_grids(recording).items():
        if exact or grid.fits:
            channels[index] = replace(channels[index], gain=float(grid.gain or 1))
        else:
            channels[index] = replace(channels[index], gain=grid.lossy_gain, bits=0)
    return recording.with_channels(channels)


def _find_grids(recording: Recording) -> dict[int, _Grid]:
    """Of the channels that have no calibration, by their number."""
    return {
        index: _grid(recording, index)
        for index, channel in enumerate(recording.channels)
        if channel.gain == 1 and not channel.baseline and not channel.scales
    }


def _grid(recording: Recording, index: int) -> _Grid:
    channel, decimals, divisor, low, high = recording.channels[index], 0, 0, math.inf, -math.inf
    for block in recording.blocks(index, channel.length):
        values = block[np.isfinite(block)]
        low, high = values.min(initial=low), values.max(initial=high)
        while decimals <= _MOST_DECIMALS and (np.rint(values * 10**decimals) / 10**decimals != values).any():
            decimals, divisor = decimals + 1, divisor * 10
        if decimals <= _MOST_DECIMALS and np.abs(values).max(initial=0) * 10**decimals < 2**53:
            divisor = math.gcd(divisor, int(np.gcd.reduce(np.rint(values * 10**decimals).astype(np.int64))))
    gain = 10**decimals // math.gcd(divisor, 10**decimals) if decimals <= _MOST_DECIMALS else None
    return _Grid(gain, float(low), float(high))


class Bound(NamedTuple):
    recording: Recording
    """With a gain for each channel."""
    counts: int
    """For the codec."""
    rounded: list[Channel]
    """The channels whose samples lie between counts. Rounding adds less than one count to their error."""


def parse_amount(option: str, amount: int | str) -> tuple[float, bool]:
    """Whole counts, or the millivolts of a voltage; and whether it is a voltage."""
    match = _AMOUNT.fullmatch(re.sub("[\u00b5\u03bc]", "u", str(amount).strip()))
    if not match:
        raise InputError(
            f"{option} takes whole counts, such as 2, or a voltage, such as 10uV, not {amount!r}"
        )
    counts, number, unit = match.groups()
    return (float(counts), False) if counts else (float(number) * MILLIVOLTS[unit], True)


def fit_bound(bound: int | str, recording: Recording) -> Bound:
    """A voltage is rounded down, in the channel where it is the fewest counts."""
    size, is_voltage = parse_amount("--max-error", bound)
    channels, grids = list(recording.channels), _find_grids(recording)
    for n, grid in grids.items():
        channels[n] = replace(channels[n], gain=float(grid.gain or 1))
    rounded = [n for n, grid in grids.items() if not grid.fits and size]
    if not is_voltage:
        counts = int(size) - bool(rounded)
        gains = {n: max(grids[n].lossy_gain, 1.0) for n in rounded}
    else:
        # A constant, such as a device's number, is kept exactly under any bound.
        varying = [
            n
            for n in range(len(channels))
            if not (n in grids and grids[n].fits and grids[n].low >= grids[n].high)
        ]
        allowed = {
            n: math.floor(round(size * counts_per_millivolt(channels[n], "--max-error"), 9)) for n in varying
        }
        rounded = [n for n in varying if n in rounded or (n in grids and allowed[n] > _MOST_COUNTS)]
        counts = min(
            (allowed[n] for n in varying if n not in rounded), default=_ROUNDED_COUNTS if rounded else 0
        )
        gains = {n: (counts + 1) * MILLIVOLTS[channels[n].units] / size for n in rounded}
    for n, gain in gains.items():
        channels[n] = replace(channels[n], gain=gain, bits=0)
    return Bound(recording.with_channels(channels), counts, [channels[n] for n in rounded])


def counts_per_millivolt(channel: Channel, option: str) -> float:
    if channel.units not in MILLIVOLTS:
        raise InputError(
            f"channel {channel.name} is not in volts; give {option} in counts, or choose another with --channel"
        )
    gains = [gain for _, gain, _ in channel.scales] or [channel.gain]
    return min(map(abs, gains)) / MILLIVOLTS[channel.units]
