"""Runs a recording through a compressor core, into a .pgz file."""

import math
import os
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats, Words
from pulsegate_tb.sim.lockstep import Run, check_engine

from ..files import check_outputs, staged
from ..progress import Progress, silent
from ..records.reader import Source, open_recording
from ..records.recording import Channel, Recording
from .codec import Codec
from .codecs import find_codec
from .container import BLOCK_SAMPLES, Header, block_bytes
from .counts import with_whole_counts

_READ_AHEAD = 8 * BLOCK_SAMPLES


@dataclass(frozen=True, kw_only=True)
class Compressed:
    """What `compress_recording` wrote."""

    record: str
    path: Path
    codec: str
    engine: str
    channels: list[Channel]
    file_bytes: int
    ratio_in_measurements: float | None
    """N over M, for compressed sensing."""
    compared: int
    cycles: int
    notes: list[str]

    @property
    def ratio_in_bits(self) -> float:
        """The record's own bits over those of the whole file."""
        return sum(channel.bits * channel.length for channel in self.channels) / (8 * self.file_bytes)

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate compress --json` prints them."""
        return {
            "record": self.record,
            "file": str(self.path),
            "codec": self.codec,
            "engine": self.engine,
            "channels": [channel.name for channel in self.channels],
            "samples": sum(channel.length for channel in self.channels),
            "bytes": self.file_bytes,
            "ratio_in_bits": self.ratio_in_bits,
            "ratio_in_measurements": self.ratio_in_measurements,
            "outputs_compared": self.compared,
            "cycles": self.cycles,
            "notes": self.notes,
        }


def compress_recording(
    source: Source,
    path: str | os.PathLike[str],
    *,
    codec: str = "rice",
    ratio: float | None = None,
    engine: str = "rtl",
    channel: str | int | None = None,
    fs: float | None = None,
    seconds: float | None = None,
    settings: Mapping[str, Any] | None = None,
    report: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Compressed:
    """Compress every channel, or the one named. With the `rtl` engine the bytes are those that Verilator gave.

    `ratio` is N over M, for the `cs` codec; it is 4 if not given. `report` names an HTML page to write as well.
    """
    check_engine(engine)
    kind, recording, path = find_codec(codec), open_recording(source, fs=fs, progress=progress), Path(path)
    check_outputs([path, Path(report) if report else None], recording.files)
    original = recording.part(channel, seconds)
    recording = with_whole_counts(original, exact=kind.lossless)
    lengths = dict(enumerate(own.length for own in recording.channels))
    progress("Reading", 0.0)
    ranges = {
        index: _count_range(recording, index, length, kind.lossless) for index, length in lengths.items()
    }
    widths = {index: (high - low).bit_length() for index, (low, high) in ranges.items()}
    widest = max(widths, key=widths.__getitem__)
    coder = kind.for_signal(min(widths[widest], kind.widest), ratio, settings or {})
    if widths[widest] > coder.sample_bits:
        way_out = "--codec rice takes 24" if widths[widest] <= 24 else "no codec takes more than 24"
        raise InputError(
            f"channel {recording.channels[widest].name} spans {widths[widest]} bits, and this {codec} core "
            f"takes {coder.sample_bits}; {way_out}"
        )
    channels = [replace(own, bits=own.bits or max(widths[n], 1)) for n, own in enumerate(recording.channels)]
    offsets = [coder.offset(own, *ranges[n]) for n, own in enumerate(channels)]
    header = Header(codec, coder.settings(), BLOCK_SAMPLES, channels, offsets)

    progress("Building the simulator" if engine == "rtl" else "Starting", 0.0)
    with Run(coder.core, engine) as run, staged(path) as stand_in, stand_in.open("wb") as file:
        writer, done = _BlockWriter(file, header, coder), 0
        for position, number, counts in _blocks(recording, lengths, kind.lossless):
            missing = np.isnan(counts)
            writer.expect(position, number, missing)
            samples = (counts[~missing] - header.offsets[position]).astype(np.int64)
            words = coder.core.params.i.words(
                sample=samples, last=np.arange(len(samples)) == len(samples) - 1
            )
            writer.add(run.feed(words)["o"])
            done += len(counts)
            progress("Compressing", done / sum(lengths.values()))
        writer.add(run.finish()["o"])
        file_bytes = file.tell()
    result = Compressed(
        record=recording.name,
        path=path,
        codec=codec,
        engine=engine,
        channels=channels,
        file_bytes=file_bytes,
        ratio_in_measurements=coder.ratio_in_measurements,
        compared=run.compared,
        cycles=run.cycles,
        notes=list(recording.notes),
    )
    if report:
        from ..report.compression import write_compression_report

        write_compression_report(Path(report), result, recording, progress)
    return result


def _count_range(recording: Recording, index: int, length: int, exact: bool) -> tuple[int, int]:
    low, high = math.inf, -math.inf
    for start in range(0, length, _READ_AHEAD):
        counts = recording.whole_counts(index, start, min(start + _READ_AHEAD, length), exact=exact)
        low, high = np.fmin.reduce(counts, initial=low), np.fmax.reduce(counts, initial=high)
    return (int(low), int(high)) if low <= high else (0, 0)


def _blocks(recording: Recording, lengths: dict[int, int], exact: bool) -> Iterator[tuple[int, int, Floats]]:
    """The channels side by side, so that a file that is cut short keeps the start of each."""
    for start in range(0, max(lengths.values()), _READ_AHEAD):
        for index, length in lengths.items():
            if start < length:
                counts = recording.whole_counts(index, start, min(start + _READ_AHEAD, length), exact=exact)
                for at in range(0, len(counts), BLOCK_SAMPLES):
                    yield index, (start + at) // BLOCK_SAMPLES, counts[at : at + BLOCK_SAMPLES]


class _BlockWriter:
    """The core's output lags its input. This writes each block once its last word has come."""

    def __init__(self, file: BinaryIO, header: Header, codec: Codec) -> None:
        self._file, self._codec = file, codec
        file.write(start := header.to_bytes())
        self._seed = int.from_bytes(start[-4:], "little")
        self._expected: deque[tuple[int, int, np.ndarray]] = deque()
        self._words = codec.core.params.o.from_table(np.empty(0))

    def expect(self, channel: int, number: int, missing: np.ndarray) -> None:
        if missing.all():
            self._file.write(block_bytes(self._seed, channel, number, missing, b""))
        else:
            self._expected.append((channel, number, missing))

    def add(self, words: Words) -> None:
        words = np.concatenate([self._words, words])
        *finished, self._words = np.split(words, np.flatnonzero(words["last"]) + 1)
        for block in finished:
            self._file.write(block_bytes(self._seed, *self._expected.popleft(), self._codec.pack(block)))
