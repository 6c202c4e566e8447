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

from .annotations import Annotations
from .context import Context
from .gaps import Runs
from .names import best_named, is_foreign_unit, is_heart_rate, is_other_signal, may_be_pulse_wave, split_unit

BLOCK_SAMPLES = 1 << 18
_SLOWEST_WAVE_HZ = 20
MAX_CHANNELS, MAX_DAYS, MAX_SAMPLES, MAX_RATE_HZ = 1024, 31, 1 << 33, 1e6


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
    scales: tuple[tuple[int, float, float], ...] = ()
    """If the ADC's scale changes: the first sample, gain and baseline of each stretch. `gain` is then a common one."""

    @property
    def seconds(self) -> float:
        return self.length / self.fs

    def in_units(self, counts: Floats) -> Floats:
        return (counts - self.baseline) / self.gain


class Recording(ABC):
    """Named channels, each with its own rate and units."""

    name: str
    channels: Sequence[Channel]
    files: Sequence[Path] = ()
    """What it is read from, and so must not be overwritten."""
    notes: Sequence[str] = ()
    """What had to be worked out or left out in reading it."""
    context = Context()
    """Its start time and marks, and whether its samples are the original ones."""
    first_is_ecg = False
    """Whether it is calibrated, and by custom starts with an ECG."""
    _is_table = False
    """A table's columns may hold anything, so the first of two that are named alike need not be the signal."""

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
                "counts, so it cannot be stored without loss; round the samples first, or give --max-error"
            )
        return whole

    def note(self, *notes: str) -> None:
        self.notes = [*dict.fromkeys([*self.notes, *notes])]

    def part(self, channel: str | int | None, seconds: float | None) -> "Recording":
        """One channel, or all if None, and their first seconds."""
        indices = range(len(self.channels)) if channel is None else [self.find_channel(channel)]
        part = _View(
            self, {n: replace(self.channels[n], length=self.length_within(n, seconds)) for n in indices}
        )
        others = [f"channel {own.name}" for n, own in enumerate(self.channels) if n not in indices]
        part.context = self.context.without(*others)
        if seconds is not None and any(seconds < own.seconds for own in self.channels):
            marks = [mark for mark in self.context.marks if mark.time_s < seconds]
            part.context = replace(part.context, marks=marks).without(f"all after {seconds:g} s")
        return part

    def after(self, seconds: int) -> "Recording":
        """The samples from this second on."""
        return _Later(self, seconds) if seconds else self

    def only(self, indices: Sequence[int]) -> "Recording":
        return _View(self, {n: self.channels[n] for n in indices})

    def with_channels(self, channels: Sequence[Channel]) -> "Recording":
        """The same samples, described otherwise."""
        return _View(self, dict(enumerate(channels)))

    def with_rate(self, fs: float) -> "Recording":
        factor = fs / max(channel.fs for channel in self.channels)
        view = self.with_channels([replace(channel, fs=channel.fs * factor) for channel in self.channels])
        view.context = self.context.faster(factor)
        return view

    def annotations(self) -> Annotations | None:
        """The reference beats and rhythms, if the recording comes with any."""
        return None

    def annotated_beats(self) -> Floats | None:
        """Times in seconds of the reference beats."""
        known = self.annotations()
        return known.beats_s if known else None

    def find_channel(self, wanted: str | int | None, kind: str = "ECG", option: str = "--channel") -> int:
        """The channel with this name or number (from 0). Without either, the one whose name says `kind`."""
        names = [channel.name.casefold() for channel in self.channels]
        fitting: list[int] = []
        if wanted is None:
            if len(fitting := self._channels_of_kind(kind)) == 1:
                return fitting[0]
        elif isinstance(wanted, str) and names.count(label := wanted.casefold().strip()) == 1:
            return names.index(label)
        elif str(wanted).isdecimal() and int(wanted) < len(names):
            return int(wanted)
        elif names.count(label := split_unit(str(wanted))[0].casefold()) == 1:
            return names.index(label)
        listing = ", ".join(map(self._offer, range(min(len(names), 40))))
        problem, way = f"has no single channel {wanted!r}", ";"
        if wanted is None:
            problem = f"has {len(fitting)} channels that could be" if fitting else "has no channel named as"
            problem += f" its {kind}"
            if not fitting and all(is_heart_rate(c.name, c.units) for c in self.channels):
                problem, way = f"holds heart rates, and no {kind}", "; export the waveform itself, or"
            elif not fitting and is_foreign_unit(unit := self.channels[0].units):
                problem += f", and {self.channels[0].name} is in {unit}"
        raise InputError(f"{self.name} {problem}{way} give {option} as one of {listing}")

    def _offer(self, index: int) -> str:
        """What selects a channel, and its name. A name goes before a number, so a number may not be free."""
        names = [" ".join(channel.name.split()) for channel in self.channels]
        name = names[index]
        by_name = names.count(str(index)) == 1 or (name.isdecimal() and names.count(name) == 1)
        return f"{name if by_name else index} ({name})"

    def _channels_of_kind(self, kind: str) -> list[int]:
        if best := best_named([(channel.name, channel.units) for channel in self.channels], kind):
            return best if kind == "ECG" and self._is_table else best[:1]
        only_choice = len(self.channels) == 1 or (self.first_is_ecg and kind == "ECG")
        first = self.channels[0]
        if kind == "PPG" and first.fs >= _SLOWEST_WAVE_HZ and may_be_pulse_wave(first.name, first.units):
            return [0] if only_choice else []
        is_other = is_other_signal(first.name) or (kind == "ECG" and is_foreign_unit(first.units))
        return [0] if only_choice and not is_other else []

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


class _View(Recording):
    def __init__(self, whole: Recording, channels: dict[int, Channel]) -> None:
        self.name, self.files, self.notes = whole.name, whole.files, whole.notes
        self._is_table, self.context = whole._is_table, whole.context
        self._whole, self._indices, self.channels = whole, list(channels), list(channels.values())

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self._whole.read(self._indices[index], start, stop)

    def counts(self, index: int, start: int, stop: int) -> Floats:
        ours, theirs = self.channels[index], self._whole.channels[self._indices[index]]
        if (ours.gain, ours.baseline) != (theirs.gain, theirs.baseline):
            return super().counts(index, start, stop)
        return self._whole.counts(self._indices[index], start, stop)


class _Later(Recording):
    def __init__(self, whole: Recording, seconds: int) -> None:
        self.name, self.files, self.notes, self._whole = whole.name, whole.files, whole.notes, whole
        self._firsts = [min(round(seconds * channel.fs), channel.length) for channel in whole.channels]
        self.channels = [
            replace(
                channel,
                length=channel.length - first,
                scales=tuple((max(start - first, 0), *scale) for start, *scale in channel.scales),  # type: ignore[misc]
            )
            for channel, first in zip(whole.channels, self._firsts, strict=True)
        ]

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self._whole.read(index, self._firsts[index] + start, self._firsts[index] + stop)

    def counts(self, index: int, start: int, stop: int) -> Floats:
        return self._whole.counts(index, self._firsts[index] + start, self._firsts[index] + stop)


class ArrayRecording(Recording):
    def __init__(
        self, name: str, channels: Sequence[Channel], signals: Sequence[np.ndarray], runs: Runs | None = None
    ) -> None:
        self.name, self.channels, self._signals, self._runs = name, channels, signals, runs

    def read(self, index: int, start: int, stop: int) -> Floats:
        def stored(first: int, last: int) -> Floats:
            return np.asarray(self._signals[index][first:last], dtype=np.float64)

        return self._runs.read(stored, start, stop) if self._runs else stored(start, stop)


def check_rate(fs: float) -> float:
    if not 0 < fs <= MAX_RATE_HZ:
        raise InputError(
            f"the sampling rate must be above 0 and at most {MAX_RATE_HZ:.0f} Hz, not {fs:g}; give it with --fs"
        )
    return float(fs)


def check_length(name: str, samples: float, fs: float) -> None:
    if samples > MAX_SAMPLES or samples / fs > MAX_DAYS * 86_400:
        raise InputError(
            f"{name} spans {samples / fs / 86_400:.4g} days in {samples:.4g} samples; "
            f"the limits are {MAX_DAYS} days and {MAX_SAMPLES:.2g} samples"
        )


def rate_notes(stated: float | None, given: float | None) -> list[str]:
    """A note, if a given rate contradicts the file's own."""
    if not stated or not given or math.isclose(stated, given, rel_tol=1e-3):
        return []
    return [f"the file states {stated:g} Hz, but {given:g} Hz was used, as --fs says"]


def at_given_rate(recording: Recording, fs: float | None) -> Recording:
    """At the user's rate, if there is one."""
    if fs is None:
        return recording
    changed = recording.with_rate(fs)
    changed.note(*rate_notes(max(channel.fs for channel in recording.channels), fs))
    return changed


class MissingRateError(InputError):
    """A reader raises it so that a caller with another source for the rate can try again."""


def missing_rate(path: Path, cause: str = "", *, has_columns: bool = False) -> InputError:
    other_way = ", or name its times with --time-column" if has_columns else ""
    since = f", since {cause}" if cause else ""
    return MissingRateError(
        f"{path} does not say what its sampling rate is{since}; give it with --fs HZ{other_way}"
    )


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
