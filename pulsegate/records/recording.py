"""A recording, whatever file it came from. Samples are read in blocks, so its length costs no memory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
    gain: float = 1.0
    """A sample is (count - baseline) / gain."""
    baseline: float = 0.0
    bits: int = 0
    """Of the ADC; 0 if unknown."""
    zero: int = 0
    """The count in the middle of the ADC's range."""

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

    @np.errstate(invalid="ignore")
    def counts(self, index: int, start: int, stop: int) -> Floats:
        """Like `read`, in the ADC's counts."""
        channel = self.channels[index]
        counts = self.read(index, start, stop) * channel.gain + channel.baseline
        whole = np.rint(counts)
        # Only what the conversion to units and back has blurred is rounded.
        return np.where(
            np.abs(counts - whole) <= 1e-14 * (np.abs(whole) + abs(channel.baseline)), whole, counts
        )

    @np.errstate(invalid="ignore")
    def whole_counts(self, index: int, start: int, stop: int, *, exact: bool) -> Floats:
        """Counts for a codec. With `exact`, a sample between two counts is refused, not rounded."""
        counts = self.counts(index, start, stop)
        whole = np.rint(counts)
        odd = np.isinf(counts) | (exact & (np.abs(counts - whole) > 0))
        if odd.any():
            raise InputError(
                f"sample {start + odd.argmax()} of channel {self.channels[index].name} is not a whole number of "
                "counts, so it cannot be stored without loss; round the samples first"
            )
        return whole

    def part(self, channel: str | int | None, seconds: float | None) -> "Recording":
        """One channel, or all if None, and their first seconds."""
        indices = range(len(self.channels)) if channel is None else [self.find_channel(channel)]
        return _Part(self, {index: self.length_within(index, seconds) for index in indices})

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


class _Part(Recording):
    def __init__(self, whole: Recording, lengths: dict[int, int]) -> None:
        self.name, self.files, self._whole, self._indices = whole.name, whole.files, whole, list(lengths)
        self.channels = [replace(whole.channels[index], length=length) for index, length in lengths.items()]

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self._whole.read(self._indices[index], start, stop)

    def counts(self, index: int, start: int, stop: int) -> Floats:
        return self._whole.counts(self._indices[index], start, stop)


class ArrayRecording(Recording):
    def __init__(self, name: str, channels: Sequence[Channel], signals: Sequence[np.ndarray]) -> None:
        self.name, self.channels, self._signals = name, channels, signals

    def read(self, index: int, start: int, stop: int) -> Floats:
        return np.asarray(self._signals[index][start:stop], dtype=np.float64)


def check_rate(fs: float) -> float:
    if not (math.isfinite(fs) and fs > 0):
        raise InputError(f"the sampling rate must be above 0 Hz, not {fs:g}")
    return float(fs)


def from_array(
    signal: ArrayLike, fs: float, *, units: str = "mV", gain: float = 1.0, name: str = "array"
) -> Recording:
    """A recording of one channel that is already in memory. NaN marks a missing sample.

    `gain` is the ADC's counts for each unit, which a codec needs unless the samples are whole numbers.
    """
    samples = np.asarray(signal)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise InputError(f"expected one channel of numbers, not {samples.dtype} of shape {samples.shape}")
    channel = Channel(name="ECG", fs=check_rate(fs), length=len(samples), units=units, gain=gain)
    return ArrayRecording(name, [channel], [samples])
