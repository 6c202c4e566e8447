"""Runs a recording through a compressor core, into a .pgz file."""

import os
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pulsegate_models.words import Words
from pulsegate_tb.sim.lockstep import Run, check_engine

from ..files import check_outputs, staged
from ..progress import Progress, silent
from ..records.reader import Source, open_recording
from ..records.recording import Channel
from .codec import Codec
from .codecs import find_codec
from .container import Header, block_bytes
from .plan import BlockSplitter, Plan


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
    progress("Reading", 0.0)
    plan = Plan(recording.part(channel, seconds), kind, ratio, settings or {})
    recording, coder, channels = plan.recording, plan.coder, plan.header.channels

    progress("Building the simulator" if engine == "rtl" else "Starting", 0.0)
    with Run(coder.core, engine) as run, staged(path) as stand_in, stand_in.open("wb") as file:
        writer, done = _BlockWriter(file, plan.header, coder), 0
        for block in plan.blocks():
            writer.expect(block.channel, block.number, block.missing)
            writer.add(run.feed(block.words)["o"])
            done += len(block.missing)
            progress("Compressing", done / sum(own.length for own in channels))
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


class _BlockWriter:
    def __init__(self, file: BinaryIO, header: Header, codec: Codec) -> None:
        self._file, self._codec = file, codec
        file.write(start := header.to_bytes())
        self._seed = int.from_bytes(start[-4:], "little")
        self._expected: deque[tuple[int, int, np.ndarray]] = deque()
        self._splitter = BlockSplitter(codec.core)

    def expect(self, channel: int, number: int, missing: np.ndarray) -> None:
        if missing.all():
            self._file.write(block_bytes(self._seed, channel, number, missing, b""))
        else:
            self._expected.append((channel, number, missing))

    def add(self, words: Words) -> None:
        for block in self._splitter.add(words):
            self._file.write(block_bytes(self._seed, *self._expected.popleft(), self._codec.pack(block)))
