"""Fits a codec to a recording, and cuts the recording into blocks."""

import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats, Ints, Words
from pulsegate_tb.core import Core

from ..records.recording import Recording, check_length
from ..records.segment_scales import to_adc_counts
from .codec import Codec
from .container import BLOCK_SAMPLES, Header, read_header
from .counts import with_whole_counts

_READ_AHEAD = 8 * BLOCK_SAMPLES
C = TypeVar("C", bound=Codec)


@dataclass(frozen=True)
class InputBlock:
    channel: int
    number: int
    missing: np.ndarray
    samples: Ints
    """Those that are not missing."""


class Plan(Generic[C]):
    def __init__(
        self,
        recording: Recording,
        kind: type[C],
        ratio: float | None,
        settings: Mapping[str, Any],
        *,
        rounds: bool = False,
    ) -> None:
        """With `rounds`, the channels have their gains already, and a sample goes to the nearest count."""
        self.recording = recording = (
            recording if rounds else with_whole_counts(recording, exact=kind.lossless)
        )
        self._exact = kind.lossless and not rounds
        ranges = [self._count_range(index) for index in range(len(recording.channels))]
        widths = [(high - low).bit_length() for low, high in ranges]
        slowest_hz = min(channel.fs for channel in recording.channels)
        self.coder = coder = kind.for_signal(min(max(widths), kind.widest), slowest_hz, ratio, settings)
        if max(widths) > coder.sample_bits:
            way_out = "--codec rice takes 24" if max(widths) <= 24 else "no codec takes more than 24"
            raise InputError(
                f"channel {recording.channels[widths.index(max(widths))].name} spans {max(widths)} bits, and this "
                f"{kind.name} codec takes {coder.sample_bits}; {way_out}"
            )
        channels = [
            replace(own, bits=own.bits or max(widths[n], 1)) for n, own in enumerate(recording.channels)
        ]
        offsets = [coder.offset(own, *ranges[n]) for n, own in enumerate(channels)]
        context = recording.context.after_loss(*([kind.name] if rounds or not coder.lossless else []))
        self.header = Header(kind.name, coder.settings(), BLOCK_SAMPLES, channels, offsets, context)
        self._check_readable()

    def _check_readable(self) -> None:
        """By the decoder's own rules, so that no file is written that it would refuse."""
        try:
            read_header(io.BytesIO(self.header.to_bytes()), "its .pgz file")
        except InputError as error:
            raise InputError(f"{self.recording.name} cannot be stored, since {error}") from error
        for channel in self.header.channels:
            check_length(self.recording.name, channel.length, channel.fs)

    def _counts(self, index: int, start: int) -> Floats:
        channel = self.recording.channels[index]
        stop = min(start + _READ_AHEAD, channel.length)
        if channel.scales:  # Counts at the common gain would take more bits, and need not be whole.
            return to_adc_counts(channel, self.recording.read(index, start, stop), start)
        return self.recording.whole_counts(index, start, stop, exact=self._exact)

    def _count_range(self, index: int) -> tuple[int, int]:
        low, high = math.inf, -math.inf
        for start in range(0, self.recording.channels[index].length, _READ_AHEAD):
            counts = self._counts(index, start)
            low, high = np.fmin.reduce(counts, initial=low), np.fmax.reduce(counts, initial=high)
        return (int(low), int(high)) if low <= high else (0, 0)

    def blocks(self) -> Iterator[InputBlock]:
        """The channels side by side, so that a file that is cut short keeps the start of each."""
        lengths = [channel.length for channel in self.recording.channels]
        for start in range(0, max(lengths), _READ_AHEAD):
            for index in (index for index, length in enumerate(lengths) if start < length):
                counts = self._counts(index, start) - float(self.header.offsets[index])
                for at in range(0, len(counts), BLOCK_SAMPLES):
                    missing = np.isnan(own := counts[at : at + BLOCK_SAMPLES])
                    samples = own[~missing].astype(np.int64)
                    yield InputBlock(index, (start + at) // BLOCK_SAMPLES, missing, samples)


class BlockSplitter:
    """A core's output lags its input. This gives each block once its last word has come."""

    def __init__(self, core: Core) -> None:
        self._rest = core.params.o.from_table(np.empty(0))

    def add(self, words: Words) -> list[Words]:
        words = np.concatenate([self._rest, words])
        *finished, self._rest = np.split(words, np.flatnonzero(words["last"]) + 1)
        return finished
