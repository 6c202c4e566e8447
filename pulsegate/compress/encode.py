"""Runs a recording through a codec, into a .pgz file."""

from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pulsegate_models.words import Words
from pulsegate_tb.sim.lockstep import Run

from ..files import staged
from ..progress import Progress, silent
from ..records.context import Context
from ..records.recording import Channel
from ..replacing import COMPRESSED
from ..wording import rebuilt
from .beats import BeatsCodec
from .codec import CoreCodec
from .container import Header, block_bytes
from .loss import WARNING_PRD, Loss
from .plan import BlockSplitter, InputBlock, Plan


@dataclass(frozen=True, kw_only=True)
class Compressed:
    """What `compress_recording` wrote."""

    record: str
    path: Path
    codec: str
    engine: str
    channels: list[Channel]
    context: Context
    """The start and the marks that it holds, and what was left out."""
    file_bytes: int
    ratio_in_measurements: float | None
    """N over M, for `cs`. For `beats`, the samples over the kept samples and beat lengths."""
    compared: int
    cycles: int
    notes: list[str]
    beats: int | None = None
    """The R peaks that the `beats` codec found, in all channels."""
    max_error: int | None = None
    """No sample is more than this many counts off. None if the codec gives no bound."""
    loss: list[Loss] = field(default_factory=list)
    """For a lossy codec, the error in a decoded sample of each channel."""

    @property
    def warning(self) -> str | None:
        """Names the channels that the file holds badly."""
        if names := ", ".join(own.channel for own in self.loss if own.is_high):
            return (
                f"the PRD without the mean is above {WARNING_PRD:g} % in {names}; "
                "compress less, or use a lossless codec"
            )
        return None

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
            "beats": self.beats,
            "max_error": self.max_error,
            "loss": [asdict(own) for own in self.loss],
            **self.context.summary(),
            "warning": self.warning,
            "outputs_compared": self.compared,
            "cycles": self.cycles,
            "notes": self.notes,
        }


def encode_file(
    plan: Plan[Any], path: Path, engine: str, progress: Progress = silent, *, force: bool = False
) -> Compressed:
    progress("Building the simulator" if engine == "rtl" else "Starting", 0.0)
    with (
        staged(path, COMPRESSED.made_from(plan.recording.files), force) as stand_in,
        stand_in.open("wb") as file,
    ):
        write = _write_beats if isinstance(plan.coder, BeatsCodec) else _write_from_core
        work = write(plan, _BlockWriter(file, plan.header, progress), engine, progress)
        file_bytes = file.tell()
    return Compressed(
        record=plan.recording.name,
        path=path,
        codec=plan.header.codec,
        engine=engine,
        channels=plan.header.channels,
        context=plan.header.context,
        file_bytes=file_bytes,
        ratio_in_measurements=work.ratio_in_measurements,
        compared=work.compared,
        cycles=work.cycles,
        beats=work.beats,
        max_error=plan.coder.max_error or (0 if plan.coder.lossless else None),
        notes=[
            note
            for note in (*plan.recording.notes, *work.notes)
            if note != rebuilt(plan.recording.context.lossy)
        ],
    )


@dataclass(frozen=True)
class _Work:
    ratio_in_measurements: float | None
    compared: int
    cycles: int
    beats: int | None = None
    notes: Sequence[str] = ()


class _BlockWriter:
    def __init__(self, file: BinaryIO, header: Header, progress: Progress) -> None:
        self._file, self._progress = file, progress
        file.write(start := header.to_bytes())
        self._seed = int.from_bytes(start[-4:], "little")
        self.samples, self._done = sum(channel.length for channel in header.channels), 0

    def write(self, block: InputBlock, payload: bytes) -> None:
        self._file.write(block_bytes(self._seed, block.channel, block.number, block.missing, payload))
        self._done += len(block.missing)
        self._progress("Compressing", self._done / self.samples)


def _write_from_core(plan: Plan[Any], writer: _BlockWriter, engine: str, progress: Progress) -> _Work:
    coder: CoreCodec = plan.coder
    splitter, waiting = BlockSplitter(coder.last_core), deque[InputBlock]()

    def take(given: Words, later: Sequence[Run]) -> None:
        for run in later:
            given = run.feed(given)["o"]
        for words in splitter.add(given):
            writer.write(waiting.popleft(), coder.pack(words))

    with ExitStack() as stack:
        runs = [stack.enter_context(Run(core, engine)) for core in (coder.core, coder.packer) if core]
        for block in plan.blocks():
            if len(block.samples):
                waiting.append(block)
            else:
                writer.write(block, b"")
            take(coder.words(block.samples, plan.header.channels[block.channel]), runs)
        for position, run in enumerate(runs):
            take(run.finish()["o"], runs[position + 1 :])
    # The cores of a chain work side by side, so the slowest sets the time.
    return _Work(
        coder.ratio_in_measurements, sum(run.compared for run in runs), max(run.cycles for run in runs)
    )


def _write_beats(plan: Plan[Any], writer: _BlockWriter, engine: str, progress: Progress) -> _Work:
    from ..rate.r_peaks import find_r_peaks

    coder: BeatsCodec = plan.coder
    channels, present, stored = plan.header.channels, 0, 0
    found = [find_r_peaks(plan.recording, index, engine, progress) for index in range(len(channels))]
    for block in plan.blocks():
        payload, numbers = b"", 0
        if len(block.samples):
            peaks, start = found[block.channel].samples, block.number * plan.header.block_samples
            first, stop = np.searchsorted(peaks, [start, start + len(block.missing)])
            payload, numbers = coder.encode(block.samples, peaks[first:stop] - start)
        writer.write(block, payload)
        present, stored = present + len(block.samples), stored + numbers
    without = [channel.name for channel, own in zip(channels, found, strict=True) if not len(own.samples)]
    return _Work(
        present / stored if stored else None,
        sum(own.compared for own in found),
        sum(own.cycles for own in found),
        sum(len(own.samples) for own in found),
        [f"no beats were found in {', '.join(without)}; a spline rebuilds such a channel"] if without else [],
    )
