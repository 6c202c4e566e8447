"""A .pgz file as a recording."""

import os
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import check_outputs
from ..formats.writers import write_recording
from ..progress import Progress, silent
from ..records.context import Context
from ..records.recording import Channel, Recording, at_given_rate, check_length
from ..records.segment_scales import from_adc_counts
from .codecs import find_codec
from .container import SMALLEST_BLOCK, intact_blocks, read_header, split_body


@dataclass(frozen=True)
class Damage:
    channel: str
    start_s: float
    end_s: float

    def __str__(self) -> str:
        return f"{self.channel} from {self.start_s:.1f} to {self.end_s:.1f} s"


def describe_damage(damage: list[Damage]) -> str:
    more = f", and {len(damage) - 4} more stretches" if len(damage) > 4 else ""
    return ", ".join(map(str, damage[:4])) + more


class PgzRecording(Recording):
    """Blocks are decoded as they are read.

    Damage is an error, unless `recover` is set. Then a damaged block is a gap, the recording ends with its last
    intact block, and `damage` lists what was lost.
    """

    def __init__(self, path: Path, *, recover: bool = False, solver: str | None = None) -> None:
        self.name, self.files, self._recover = path.stem, [path], recover
        self.damage: list[Damage] = []
        with path.open("rb") as file:
            self._header, seed = read_header(file, path.name)
            self._places: list[dict[int, tuple[int, int]]] = [{} for _ in self._header.channels]
            for channel, number, place, length in intact_blocks(file, seed):
                if channel < len(self._places) and number < self._header.blocks_in(channel):
                    self._places[channel][number] = (place, length)
        self.codec = find_codec(self._header.codec)(self._header.parameters, solver)
        self.context = self._header.context.after_loss(*([] if self.codec.lossless else [self.codec.name]))
        self._block = lru_cache(maxsize=len(self._places))(self._decode_block)

        for channel, places in enumerate(self._places):
            numbers = sorted(places)
            for before, after in zip(
                [-1, *numbers], [*numbers, self._header.blocks_in(channel)], strict=True
            ):
                if after > before + 1:
                    self.damage.append(self._stretch(channel, before + 1, after))
        self._refuse_damage()
        self.channels = self._recovered_channels() if self.damage else self._header.channels
        for own in self.channels:
            check_length(self.name, own.length, own.fs)

    def _stretch(self, index: int, first: int, stop: int) -> Damage:
        channel, size = self._header.channels[index], self._header.block_samples
        return Damage(channel.name, first * size / channel.fs, min(stop * size, channel.length) / channel.fs)

    def _refuse_damage(self) -> None:
        if self.damage and not self._recover:
            raise InputError(
                f"{self.files[0].name} is damaged or cut short: {describe_damage(self.damage)}.\n"
                "`pulsegate decompress --recover` writes the intact blocks."
            )

    def _recovered_channels(self) -> list[Channel]:
        size, channels = self._header.block_samples, self._header.channels
        ends = [
            min((max(p, default=-1) + 1) * size, c.length) / c.fs
            for p, c in zip(self._places, channels, strict=True)
        ]
        lengths = [round(min(channel.length, max(ends) * channel.fs)) for channel in channels]
        if not any(lengths):
            raise InputError(f"no block of {self.files[0].name} is intact")
        # What is written must be bounded by the file's size, and not by what its header claims.
        if sum(lengths) // size > self.files[0].stat().st_size // SMALLEST_BLOCK:
            raise InputError(f"{self.files[0].name} is far too small for the length that it claims")
        return [replace(channel, length=length) for channel, length in zip(channels, lengths, strict=True)]

    def _decode_block(self, index: int, number: int) -> Floats:
        size = self._header.block_samples
        counts = np.full(min(size, self._header.channels[index].length - number * size), np.nan)
        if number not in self._places[index]:
            return counts
        place, length = self._places[index][number]
        with self.files[0].open("rb") as file:
            file.seek(place)
            body = file.read(length)
        try:
            missing, payload = split_body(body, len(counts))
            if payload or not missing.all():
                samples = self.codec.decode_block(payload, missing, self._header.channels[index].fs)
                counts[~missing] = samples + float(self._header.offsets[index])
        except InputError:
            raise
        except ValueError:
            self.damage.append(self._stretch(index, number, number + 1))
            del self._places[index][number]
            self._refuse_damage()
        return counts

    def counts(self, index: int, start: int, stop: int) -> Floats:
        return (super().counts if self.channels[index].scales else self._stored)(index, start, stop)

    def _stored(self, index: int, start: int, stop: int) -> Floats:
        size = self._header.block_samples
        first = start // size
        blocks = [self._block(index, number) for number in range(first, -(-stop // size))]
        return np.concatenate([np.empty(0), *blocks])[start - first * size : stop - first * size]

    def read(self, index: int, start: int, stop: int) -> Floats:
        return from_adc_counts(self.channels[index], self._stored(index, start, stop), start)


@dataclass(frozen=True, kw_only=True)
class Decompressed:
    """What `decompress_file` wrote."""

    path: Path
    codec: str
    solver: str | None
    channels: list[Channel]
    damage: list[Damage]
    context: Context
    notes: list[str]
    """What the output's format could not hold as it was."""

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate decompress --json` prints them."""
        return {
            "file": str(self.path),
            "codec": self.codec,
            "solver": self.solver,
            "channels": [channel.name for channel in self.channels],
            "samples": sum(channel.length for channel in self.channels),
            "damage": [vars(stretch) for stretch in self.damage],
            **self.context.summary(),
            "notes": self.notes,
        }


def open_pgz(path: Path, fs: float | None) -> Recording:
    return at_given_rate(PgzRecording(path), fs)


def decompress_file(
    source: str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    solver: str | None = None,
    recover: bool = False,
    channel: str | int | None = None,
    seconds: float | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Decompressed:
    """Decode a .pgz file into `.csv`, `.hea`, `.edf` or `.npy`. With `recover`, damaged blocks become gaps.

    The output then ends with the last intact block. Without `recover`, a damaged or cut file raises `InputError`.
    `solver` chooses how a `cs` or `beats` file is rebuilt. `write_recording` describes the formats.
    """
    check_outputs([Path(path)], [Path(source)])
    whole = PgzRecording(Path(source), recover=recover, solver=solver)
    recording = whole.part(channel, seconds)
    notes = write_recording(recording, path, progress, force=force)
    return Decompressed(
        path=Path(path),
        codec=whole.codec.name,
        solver=whole.codec.solver_name,
        channels=list(recording.channels),
        damage=whole.damage,
        context=recording.context,
        notes=notes,
    )
