"""Receives from a capture file or a serial port."""

import math
import os
import re
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE, GAINS
from pulsegate_models.devices.uart import BAUD
from pulsegate_models.errors import InputError

from ..files import check_outputs
from ..interrupts import interrupts_deferred
from ..progress import Progress, silent
from ..records.recording import Recording
from ..records.writers import check_writable
from .archive import Archive, events_path
from .decoder import Decoder
from .delivery import Event, Stretch
from .link import NodeLink

PATIENCE_S, PARTING_S = 15.0, 4.0
_CHUNK_BYTES, _LIVE_CHUNK_BYTES = 1 << 16, 200


@dataclass(frozen=True, kw_only=True)
class Reception:
    """What `receive` got. `recording` has the ECG and the respiration at 250 Hz, with NaN in each gap."""

    recording: Recording
    events: list[Event]
    """Each has `sample`, `name` and `value`."""
    mode: str
    missing: int
    """Samples of the ECG."""
    sent: int
    received: int
    unused_bytes: int
    files: list[Path]
    notes: list[str]

    def summary(self) -> dict[str, Any]:
        def values(name: str) -> list[Any]:
            return [event.value for event in self.events if event.name == name]

        return {
            "mode": self.mode,
            "seconds": self.recording.channels[0].seconds,
            "missing_seconds": self.missing / ADS_RATE,
            "gaps": len(values("gap")),
            "packets_sent": self.sent,
            "packets_received": self.received,
            "unused_bytes": self.unused_bytes,
            "markers": len(values("marker")),
            "lead_offs": len(values("lead_off")),
            "stopped": (values("stopped") or [None])[-1],
            "files": [str(path) for path in self.files],
            "notes": self.notes,
        }


class _Receiver:
    def __init__(self, decoder: Decoder, archive: Archive, watch: Callable[[Stretch], None] | None) -> None:
        self.decoder, self.archive, self._watch, self.mode = decoder, archive, watch, ""
        self.most_samples = math.inf

    @property
    def seconds(self) -> float:
        return self.archive.record.length / ADS_RATE

    def keep(self, stretches: list[Stretch]) -> list[Event]:
        for whole in stretches:
            if (room := self.most_samples - whole.start) <= 0:
                break
            stretch = whole.first(int(room)) if room < len(whole.ecg) else whole
            self.archive.add(stretch)
            self.mode = stretch.mode
            if self._watch:
                self._watch(stretch)
        return [event for stretch in stretches for event in stretch.events]


def is_port(source: str) -> bool:
    return Path(source).is_char_device() or (os.name == "nt" and bool(re.fullmatch(r"(?i)COM\d+", source)))


def receive(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    seconds: float | None = None,
    gain: int | None = None,
    baud: int = BAUD,
    solver: str | None = None,
    capture: str | os.PathLike[str] | None = None,
    watch: Callable[[Stretch], None] | None = None,
    progress: Progress = silent,
) -> Reception:
    """Decode a capture file, or connect to a node on a serial port, and store the record in `output`.

    A port is read until the node stops, `seconds` have come, or Ctrl-C. Its `output` is saved as it grows, and
    its bytes go to `capture`. `watch` is given each stretch of signal; a file is then played in real time.
    """
    source = os.fspath(source)
    record, raw = (None if path is None else Path(path) for path in (output, capture))
    from_port = is_port(source)
    _check(source, from_port, seconds, gain, raw)
    files = [*([record, events_path(record)] if record else []), *([raw] if raw else [])]
    check_outputs(files, [Path(source)])
    receiver = _Receiver(Decoder(solver), Archive(Path(source).name, record), watch)
    archive, decoder = receiver.archive, receiver.decoder
    if record:
        check_writable(record, [Path(source), *files[2:]])

    limit = seconds or math.inf
    with ExitStack() as stack:
        if from_port:
            link = stack.enter_context(NodeLink(source, baud, gain))
            _listen(link, receiver, limit, stack.enter_context(raw.open("wb", buffering=0)) if raw else None)
        else:
            _read_capture(Path(source), receiver, limit, progress, paced=watch is not None)
    receiver.keep(decoder.finish())
    if not archive.record.length:
        way_out = (
            "hold its button to wake it, and check --baud" if from_port else "`pulsegate node` writes one"
        )
        raise InputError(f"nothing from a Pulsegate node was found in {source}; {way_out}")
    archive.save()
    return Reception(
        recording=archive.record,
        events=archive.all_events(),
        mode=receiver.mode,
        missing=archive.record.length - archive.record.present,
        sent=max(decoder.sent, decoder.received),
        received=decoder.received,
        unused_bytes=decoder.unused_bytes,
        files=files,
        notes=[*archive.record.notes, *archive.notes],
    )


def _check(
    source: str, from_port: bool, seconds: float | None, gain: int | None, capture: Path | None
) -> None:
    if not from_port and (not Path(source).exists() or Path(source).is_dir()):
        raise InputError(f"there is no capture file or serial port at {source}")
    if not from_port and (gain is not None or capture):
        raise InputError(
            f"{source} is a file, and --gain and --capture are for a serial port; leave them out"
        )
    if seconds is not None and not seconds > 0:
        raise InputError(f"the number of seconds must be above 0, not {seconds:g}")
    if gain not in (None, *GAINS):
        raise InputError(f"the gain must be one of {', '.join(map(str, sorted(GAINS)))}, not {gain}")


def _read_capture(path: Path, receiver: _Receiver, limit: float, progress: Progress, *, paced: bool) -> None:
    size, done, began = path.stat().st_size, 0, None
    chunk = _LIVE_CHUNK_BYTES if paced else _CHUNK_BYTES
    receiver.most_samples = float(np.ceil(round(limit * ADS_RATE, 6)))
    with path.open("rb", buffering=0) as file, interrupts_deferred(paced) as interrupted:
        while receiver.seconds < limit and not interrupted() and (data := file.read(chunk)):
            done += len(data)
            progress("Decoding", done / max(size, done))
            for stretch in receiver.decoder.feed(data):
                began = began or time.monotonic() - stretch.start / ADS_RATE
                while paced and not interrupted() and time.monotonic() < began + stretch.start / ADS_RATE:
                    time.sleep(0.02)
                receiver.keep([stretch])
            if paced or not size:
                receiver.archive.save_if_due()


def _listen(link: NodeLink, receiver: _Receiver, limit: float, capture: BinaryIO | None) -> None:
    decoder, opened, first_s = receiver.decoder, time.monotonic(), None
    with interrupts_deferred() as interrupted:
        while (data := link.read()) is not None:
            if capture:
                capture.write(data)
            heard = decoder.clocks
            stretches = decoder.feed(data)
            events = receiver.keep(stretches)
            receiver.archive.save_if_due()
            if first_s is None and stretches:
                first_s = stretches[0].start / ADS_RATE
            if interrupted() or (first_s is not None and receiver.seconds - first_s >= limit):
                link.leave()
            link.converse(decoder.clocks > heard, events)
            now, leaving = time.monotonic(), link.leaving_since
            if any(event.name == "stopped" and event.value != "adc fault" for event in events):
                return
            if leaving is not None and (now - leaving > PARTING_S or not decoder.clocks):
                return
            if first_s is None and now - opened > PATIENCE_S:
                return
