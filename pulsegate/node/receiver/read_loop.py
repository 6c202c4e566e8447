"""Moves bytes from a capture or a port through the decoder into the archive, until it is time to end."""

import math
import os
import select
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ...files import writing
from ...interrupts import interrupts_deferred
from ...progress import Progress
from .archive import Archive
from .decoder import Decoder
from .monitor_decoder import MonitorDecoder
from .serial_link import SerialLink
from .stretch import Sender, Stretch

PATIENCE_S, PARTING_S = 15.0, 4.0
"""How long to wait for a node's first block, and for its last."""
GREETED_S = 4.0
"""How long to wait for the samples of a monitor that has greeted."""
_CHUNK_BYTES, _LIVE_CHUNK_BYTES = 1 << 16, 200


def _is_ready(pipe: int) -> bool:
    """Waits a moment for data. A read would wait through an interrupt, but Windows cannot poll a pipe."""
    return os.name == "nt" or bool(select.select([pipe], [], [], 0.1)[0])


class EitherDecoder:
    """Gives the bytes to both decoders until one of them is certain that they are its own."""

    def __init__(self, node: Decoder) -> None:
        self._node, self.monitor = node, MonitorDecoder()

    @property
    def sender(self) -> Sender | None:
        return "monitor" if self.monitor.clocks else "node" if self._node.clocks else None

    @property
    def chosen(self) -> Decoder | MonitorDecoder:
        return self.monitor if self.sender == "monitor" else self._node

    def feed(self, data: bytes) -> list[Stretch]:
        stretches = [] if self.sender == "node" else self.monitor.feed(data)
        return stretches if self.sender == "monitor" else self._node.feed(data)


class Intake:
    """`seconds` count from the first stretch."""

    def __init__(
        self,
        decoder: EitherDecoder,
        archive: Archive,
        seconds: float,
        watch: Callable[[Stretch], None] | None,
    ) -> None:
        self._decoder, self._archive, self._watch = decoder, archive, watch
        self._seconds = seconds
        self._first_sample: int | None = None
        self.last: Stretch | None = None
        self.cut_short = False

    def read_capture(self, path: Path, progress: Progress) -> None:
        """If it is watched, in real time. A pipe has no size, and an interrupt ends it as it would a port."""
        size, done, began, paced = path.stat().st_size, 0, None, self._watch is not None
        with path.open("rb", buffering=0) as file, interrupts_deferred(paced or not size) as interrupted:
            while not (self.cut_short or (size and interrupted())):
                if not (size or interrupted() or _is_ready(file.fileno())):
                    self._archive.save_if_due()
                    continue
                data = b"" if interrupted() else file.read(_LIVE_CHUNK_BYTES if paced else _CHUNK_BYTES)
                done += len(data)
                progress("Decoding", done / max(size, done, 1))
                for stretch in self._decoder.feed(data) if data else self._decoder.chosen.finish():
                    began = began or time.monotonic() - stretch.start / stretch.fs
                    while (
                        paced and not interrupted() and time.monotonic() < began + stretch.start / stretch.fs
                    ):
                        time.sleep(0.02)
                    self._keep_what_is_wanted(stretch)
                if not data:
                    break
                if paced or not size:
                    self._archive.save_if_due()

    def listen(self, link: SerialLink, capture: Path | None) -> None:
        decoder, gives_up_at, file = self._decoder, time.monotonic() + PATIENCE_S, None
        with interrupts_deferred() as interrupted, ExitStack() as stack:
            while (data := link.read()) is not None:
                if capture and data:
                    if not file:
                        stack.enter_context(writing(capture))
                        file = stack.enter_context(capture.open("wb"))
                    file.write(data)
                    file.flush()
                clocks = decoder.chosen.clocks
                stretches = decoder.feed(data)
                link.sender = decoder.sender
                for stretch in stretches:
                    self._keep(stretch)
                self._archive.save_if_due()
                now = time.monotonic()
                if decoder.monitor.greeting:
                    gives_up_at = min(gives_up_at, now + GREETED_S)
                if decoder.chosen.node_has_left or (not decoder.sender and now > gives_up_at):
                    break
                if interrupted() or (
                    self.last and self._room(self._archive.record.length, self.last.fs) <= 0
                ):
                    link.leave()
                link.converse(
                    decoder.chosen.clocks > clocks, [event for s in stretches for event in s.events]
                )
                if link.leaving_since is not None and (
                    now - link.leaving_since > PARTING_S or decoder.sender != "node"
                ):
                    break
        for stretch in decoder.chosen.finish():
            self._keep(stretch)

    def _room(self, sample: int, fs: int) -> float:
        """Samples that are still wanted from this one on."""
        return round(self._seconds * fs, 6) - (
            0 if self._first_sample is None else sample - self._first_sample
        )

    def _keep_what_is_wanted(self, stretch: Stretch) -> None:
        room = self._room(stretch.start, stretch.fs)
        self.cut_short |= room < len(stretch.ecg)
        if room > 0:
            self._keep(stretch.first(math.ceil(room)) if self.cut_short else stretch)

    def _keep(self, stretch: Stretch) -> None:
        self._archive.add(stretch)
        self._first_sample = stretch.start if self._first_sample is None else self._first_sample
        self.last = stretch
        if self._watch:
            self._watch(stretch)
