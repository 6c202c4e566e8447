"""Turns the bound that a user gives into whole counts."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from pulsegate_models.errors import InputError

from ..records.names import MILLIVOLTS
from ..records.recording import Channel, Recording
from .counts import find_grids

_BOUND = re.compile(r"([0-9]{1,9})|([0-9]{1,9}(?:\.[0-9]+)?|\.[0-9]+) *([num]?V)")
_MOST_COUNTS = 1024
_ROUNDED_COUNTS = 7
"""The codec's bound if every channel is rounded. Rounding then takes a sixteenth of the error that is allowed."""


class Bound(NamedTuple):
    recording: Recording
    """With a gain for each channel."""
    counts: int
    """For the codec."""
    rounded: list[Channel]
    """The channels whose samples lie between counts. Rounding adds less than one count to their error."""


def fit_bound(bound: int | str, recording: Recording) -> Bound:
    """A voltage is rounded down, in the channel where it is the fewest counts."""
    match = _BOUND.fullmatch(re.sub("[\u00b5\u03bc]", "u", str(bound).strip()))
    if not match:
        raise InputError(
            f"--max-error takes whole counts, such as 2, or a voltage, such as 10uV, not {bound!r}"
        )
    given, number, unit = match.groups()
    channels, grids = list(recording.channels), find_grids(recording)
    for n, grid in grids.items():
        channels[n] = replace(channels[n], gain=float(grid.gain or 1))
    rounded = [n for n, grid in grids.items() if not grid.fits and float(given or number)]
    if given:
        counts = int(given) - bool(rounded)
        gains = {n: max(grids[n].lossy_gain, 1.0) for n in rounded}
    else:
        millivolts = float(number) * MILLIVOLTS[unit]
        # A constant, such as a device's number, is kept exactly under any bound.
        varying = [
            n
            for n in range(len(channels))
            if not (n in grids and grids[n].fits and grids[n].low >= grids[n].high)
        ]
        allowed = {n: math.floor(round(millivolts * _counts_per_millivolt(channels[n]), 9)) for n in varying}
        rounded = [n for n in varying if n in rounded or (n in grids and allowed[n] > _MOST_COUNTS)]
        counts = min(
            (allowed[n] for n in varying if n not in rounded), default=_ROUNDED_COUNTS if rounded else 0
        )
        gains = {n: (counts + 1) * MILLIVOLTS[channels[n].units] / millivolts for n in rounded}
    for n, gain in gains.items():
        channels[n] = replace(channels[n], gain=gain, bits=0)
    return Bound(recording.with_channels(channels), counts, [channels[n] for n in rounded])


def _counts_per_millivolt(channel: Channel) -> float:
    if channel.units not in MILLIVOLTS:
        raise InputError(
            f"channel {channel.name} is not in volts; give --max-error in counts, or choose another with --channel"
        )
    gains = [gain for _, gain, _ in channel.scales] or [channel.gain]
    return min(map(abs, gains)) / MILLIVOLTS[channel.units]
