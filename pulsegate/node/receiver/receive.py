"""Receives from a capture file or a serial port."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pulsegate_models.devices.ads1292r import GAINS
from pulsegate_models.devices.link import LEAST_STREAM_BAUD, STREAM_VERSION, Frame
from pulsegate_models.devices.uart import BAUD
from pulsegate_models.errors import InputError

from ...files import check_outputs, staged
from ...formats.writers import check_writable
from ...interrupts import interrupts_deferred
from ...progress import Progress, silent
from ...records.recording import Recording
from ...replacing import RECORDING
from .archive import Archive, events_path, in_the_way, unused_names
from .decoder import Decoder
from .events import Event
from .ordering import LATE_BLOCKS
from .read_loop import EitherDecoder, Intake
from .serial_link import SerialLink
from .stretch import MONITOR_MODE, Stretch


@dataclass(frozen=True, kw_only=True)
class Reception:
    """What `receive` got. `recording` has NaN in each gap.

    From a node it holds the ECG and the respiration at 250 Hz. From a monitor it holds the ECG at 200 Hz, `mode` is
    "monitor", and each sample counts as a packet.
    """

    recording: Recording
    events: Sequence[Event]
    """Each has `sample`, `name` and `value`."""
    mode: str
    """If it changed, each of them, as in "cs, rice"."""
    missing: int
    """Samples of the ECG."""
    sent: int
    received: int
    unused_bytes: int | None
    """Damaged, repeated or too late. None if `seconds` cut a capture short."""
    files: list[Path]
    notes: list[str]

    def summary(self) -> dict[str, Any]:
        counts = Counter(event.name for event in self.events)
        stops = [event.value for event in self.events if event.name == "stopped"]
        return {
            "mode": self.mode,
            "lossy": list(self.recording.context.lossy),
            "seconds": self.recording.channels[0].seconds,
            "missing_seconds": self.missing / self.recording.channels[0].fs,
            "gaps": counts["gap"],
            "respiration_gaps": counts["respiration_gap"],
            "packets_sent": self.sent,
            "packets_received": self.received,
            "unused_bytes": self.unused_bytes,
            "markers": counts["marker"] + counts["earlier_marker"],
            **({"beats": counts["beat"]} if self.mode == MONITOR_MODE else {}),
            "lead_offs": counts["lead_off"],
            "stopped": stops[-1] if stops else None,
            "files": [str(path) for path in self.files],
            "notes": self.notes,
        }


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
    force: bool = False,
    watch: Callable[[Stretch], None] | None = None,
    announce: Callable[[str], None] | None = None,
    opened: Callable[[], None] = lambda: None,
    progress: Progress = silent,
) -> Reception:
    """Decode a capture file, or connect to a node or a monitor on a serial port, and store the record in `output`.

    A port is read until the node stops, `seconds` have come, or Ctrl-C. Its `output` is saved as it grows, and
    its bytes go to `capture`. `watch` is given each stretch of signal; a file is then played in real time.
    Without `force`, a capture replaces a file only with the same bytes, and what comes from a port or a pipe goes
    under a numbered name, which is in `files` and in a note. `announce` is given that note before anything is read.
    `opened` is called once the source has been found and, if it is a port, opened.

    Decoding a capture leaves out the packets after its last clock packet. Time 0 is the
    start of the session, or of reception if that is over ten minutes later. A break between sessions is of unknown
    length, and is stored as a gap of one second. In the modes that `solver` rebuilds, a lead-off is a gap too. A
    marker whose own packet was lost is up to half a second late.

    A monitor is restarted as reception begins and ends, and after 3 s of silence, so its rate settles again each time.
    Its record is the estimator's input at 200 Hz, in millivolts at 393.2 codes each. A lost or damaged byte leaves a
    gap of up to four samples. A bitstream that cannot stream is refused.
    """
    source = os.fspath(source)
    record, raw = (None if path is None else Path(path) for path in (output, capture))
    from_port = is_port(source)
    _check(source, from_port, seconds, gain, raw)
    files, notes = _checked_files(source, record, raw), []
    if not (force or Path(source).is_file()):
        record, raw, kept = unused_names(record, raw)
        if kept:
            files = _checked_files(source, record, raw)
            notes.append(f"kept {', '.join(map(str, kept))}; this run goes to {', '.join(map(str, files))}")
            if announce:
                announce(notes[0])
    # A live trace would stand still while a block waits for a late packet.
    decoder = EitherDecoder(Decoder(solver, 1 if watch else LATE_BLOCKS))
    with ExitStack() as stack:
        if record and not force and in_the_way(record, None):
            # Aside, because only the finished files show whether anything would be lost.
            record = stack.enter_context(staged(record, RECORDING))
        archive = Archive(Path(source).name, record)
        intake = Intake(decoder, archive, seconds or math.inf, watch)
        if from_port:
            with SerialLink(source, baud, gain) as link:
                opened()
                try:
                    intake.listen(link, raw)
                except OSError:
                    archive.save()  # If only the capture failed, the record can still hold all that came.
                    raise
        else:
            opened()
            intake.read_capture(Path(source), progress)
        if not (last := intake.last):
            raise InputError(_why_nothing_came(source, from_port, baud, decoder.monitor.greeting))
        if last.sender == "monitor" and (gain or solver):
            notes.append("--gain and --solver are for a node, and had no effect on this monitor")
        with interrupts_deferred():
            archive.save()
    return Reception(
        recording=archive.record,
        events=archive.events,
        mode=", ".join(archive.modes),
        missing=archive.record.length - archive.record.present,
        sent=last.sent,
        received=last.received,
        unused_bytes=None if intake.cut_short else decoder.chosen.unused_bytes,
        files=files,
        notes=[*notes, *archive.record.notes, *archive.notes],
    )


def _why_nothing_came(source: str, from_port: bool, baud: int, greeting: Frame | None) -> str:
    if not greeting:
        way_out = (
            "hold a node's button to wake it, and check --baud"
            if from_port
            else "`pulsegate node` writes a capture"
        )
        return f"nothing from a Pulsegate node or monitor was found in {source}; {way_out}"
    if not greeting.state:
        return (
            f"the monitor of {source} sends only its readings; rebuild its bitstream with `pulsegate build`"
        )
    if greeting.state > STREAM_VERSION:
        return (
            f"the monitor of {source} streams in version {greeting.state}, and this Pulsegate reads version "
            f"{STREAM_VERSION}; use the one that built it, or rebuild its bitstream"
        )
    needs = f"at least {LEAST_STREAM_BAUD:,} baud" if baud < LEAST_STREAM_BAUD else "an ADC"
    return f"the monitor of {source} greets but sends no samples; it must be built with {needs}"


def _checked_files(source: str, record: Path | None, capture: Path | None) -> list[Path]:
    files = [*([record, events_path(record)] if record else []), *([capture] if capture else [])]
    check_outputs(files, [Path(source)])
    if record:
        check_writable(record, [Path(source), *files[2:]])
    return files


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
