"""A recording, whatever file it came from. Samples are read in blocks, so its length costs no memory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

BLOCK_SAMPLES = 1 << 18
MILLIVOLTS_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "\u03bcv": 1e-3, "nv": 1e-6}


@dataclass(frozen=True, kw_only=True)
class Channel:
    name: str
    fs: float
    length: int
    units: str = ""

    @property
    def seconds(self) -> float:
        return self.length / self.fs

    @property
    def millivolts_per_unit(self) -> float | None:
        return MILLIVOLTS_PER_UNIT.get(self.units.casefold())


class Recording(ABC):
    """Named channels, each with its own rate and units."""

    name: str
    channels: Sequence[Channel]
    files: Sequence[Path] = ()
    """What it is read from, and so must not be overwritten."""

    @abstractmethod
    def read(self, index: int, start: int, stop: int) -> Floats:
        """Samples of one channel in its own units, with NaN where one is missing."""

    def annotated_beats(self) -> Floats | None:
        """Times in seconds of the reference beats, if the recording comes with any."""
        return None

    def find_channel(self, wanted: str | int | None) -> int:
        """The channel with this name or number (from 0). Without either, the first."""
        if wanted is None:
            return 0
        names = [channel.name.casefold() for channel in self.channels]
        if isinstance(wanted, str) and names.count(wanted.casefold()) == 1:
            return names.index(wanted.casefold())
        if str(wanted).isdecimal() and int(wanted) < len(names):
            return int(wanted)
        listing = ", ".join(f"{n} ({channel.name})" for n, channel in enumerate(self.channels))
        raise InputError(f"{self.name} has no single channel {wanted!r}; choose one of {listing}")

    def length_within(self, index: int, seconds: float | None) -> int:
        channel = self.channels[index]
        if seconds is not None and not seconds > 0:
            raise InputError(f"the number of seconds must be above 0, not {seconds:g}")
        if seconds is None or seconds >= channel.seconds:
            return channel.length
        return math.ceil(round(seconds * channel.fs, 6))

    def blocks(self, index: int, length: int) -> Iterator[Floats]:
        for start in range(0, length, BLOCK_SAMPLES):
            yield self.read(index, start, min(start + BLOCK_SAMPLES, length))


class ArrayRecording(Recording):
    def __init__(self, name: str, channels: Sequence[Channel], signals: Sequence[np.ndarray]) -> None:
        self.name, self.channels, self._signals = name, channels, signals

    def read(self, index: int, start: int, stop: int) -> Floats:
        return np.asarray(self._signals[index][start:stop], dtype=np.float64)


def check_rate(fs: float) -> float:
    if not (math.isfinite(fs) and fs > 0):
        raise InputError(f"the sampling rate must be above 0 Hz, not {fs:g}")
    return float(fs)


def from_array(signal: ArrayLike, fs: float, *, units: str = "mV", name: str = "array") -> Recording:
    """A recording of one channel that is already in memory. NaN marks a missing sample."""
    samples = np.asarray(signal)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise InputError(f"expected one channel of numbers, not {samples.dtype} of shape {samples.shape}")
    channel = Channel(name="ECG", fs=check_rate(fs), length=len(samples), units=units)
    return ArrayRecording(name, [channel], [samples])
