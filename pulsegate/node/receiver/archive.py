"""What the receiver keeps: the record, its events in a CSV file beside it, and the names that they get."""

import csv
import time
from itertools import count
from pathlib import Path

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.words import Floats

from ...files import staged
from ...formats.writers import write_recording
from ...records.gaps import spans_of
from ...records.recording import check_length
from ...replacing import holds_data
from .events import Event, EventLog
from .recording import MonitorRecording, NodeRecording
from .stretch import Stretch

EVENTS_VERSION = 1
_LEAST_INTERVAL_S, _REST_RATIO = 1.0, 10


def events_path(output: Path) -> Path:
    return output.with_suffix(".events.csv")


class _Gaps:
    """An event for each run of missing samples in one channel. That of an open gap grows with it."""

    def __init__(self, name: str, log: EventLog, lane: int) -> None:
        self._name, self._log, self._lane = name, log, lane
        self._end = self._gap_start = self._gap_end = 0

    def add(self, start: int, samples: Floats, fs: int) -> None:
        missing = np.isnan(samples)
        spans = (start + spans_of(missing)).tolist() if missing.any() else []
        for first, stop in [(self._end, start), *spans]:
            if first < stop:
                self._gap_start, self._gap_end = self._gap_start if first == self._gap_end else first, stop
                self._log.add(Event(self._gap_start, self._name, (stop - self._gap_start) / fs), self._lane)
        self._end = start + len(samples)


class Archive:
    """Each save replaces the files whole, so they open whenever the receiver is killed. `receive` checks the names."""

    def __init__(self, name: str, output: Path | None) -> None:
        # Beside the output, since the temporary folder may itself be in memory.
        is_file = output and (output.is_file() or not output.exists())
        self._folder = output.resolve().parent if output and is_file else None
        self.record: NodeRecording | MonitorRecording = NodeRecording(name, self._folder)
        self._output, self._fs = output, ADS_RATE
        self.events = EventLog()
        self.modes: list[str] = []
        self._mode: Event | None = None
        self.notes: list[str] = []
        self._unsaved, self._due = False, 0.0
        self._ecg_gaps, self._respiration_gaps = (
            _Gaps("gap", self.events, 0),
            _Gaps("respiration_gap", self.events, 1),
        )

    def add(self, stretch: Stretch) -> None:
        if stretch.sender == "monitor" and not self.record.length:
            self.record, self._fs = MonitorRecording(self.record.name, self._folder), stretch.fs
        check_length(self.record.name, stretch.start + len(stretch.ecg), stretch.fs)
        self._ecg_gaps.add(stretch.start, stretch.ecg, stretch.fs)
        if isinstance(self.record, MonitorRecording):
            self.record.add(stretch.start, stretch.ecg)
        else:
            self._respiration_gaps.add(stretch.start, stretch.respiration, stretch.fs)
            self.record.add(stretch.start, stretch.ecg, stretch.respiration, stretch.gain)
        for event in stretch.events:
            self.events.add(event)
        self._note_mode(stretch)
        self._unsaved = True

    def _note_mode(self, stretch: Stretch) -> None:
        """A record that keeps one mode has no event for it."""
        if self._mode and self._mode.value != stretch.mode:
            if len(self.modes) == 1:
                self.events.add(self._mode)
            self._mode = Event(stretch.start, "mode", stretch.mode)
            self.events.add(self._mode)
        self._mode = self._mode or Event(stretch.start, "mode", stretch.mode)
        if stretch.mode not in self.modes:
            self.modes.append(stretch.mode)
            if stretch.is_lossy:
                self.record.context = self.record.context.after_loss(stretch.mode)

    def save_if_due(self) -> None:
        """A long record is saved less often, so that saving takes a tenth of the time at most."""
        if (began := time.monotonic()) >= self._due and self._unsaved:
            self.save()
            self._due = began + max(_LEAST_INTERVAL_S, _REST_RATIO * (time.monotonic() - began))

    def save(self) -> None:
        if not (self._output and self._unsaved):
            return
        is_edf = self._output.suffix.lower() == ".edf"
        record, notes = self.record.in_16_bits() if is_edf else (self.record, [])
        # Nested, so that a failure of either leaves the pair that was there.
        with staged(events_path(self._output)) as path:
            self._write_events(path)
            self.notes = notes + write_recording(record, self._output, force=True)
        self._unsaved = False

    def _write_events(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows([("time_s", "event", "value"), (0.0, "version", EVENTS_VERSION)])
            writer.writerows((sample / self._fs, name, value) for sample, name, value in self.events)


def unused_names(record: Path | None, capture: Path | None) -> tuple[Path | None, Path | None, list[Path]]:
    """The names to use, and the files that were in the way.

    What comes from a port or a pipe cannot be had again, so if a name is taken, both get one number.
    """
    kept = in_the_way(record, capture)
    if not kept:
        return record, capture, []
    numbered = ((_numbered(record, number), _numbered(capture, number)) for number in count(2))
    return *next(names for names in numbered if not in_the_way(*names)), kept


def in_the_way(record: Path | None, capture: Path | None) -> list[Path]:
    paths = [record, events_path(record), capture] if record else [capture]
    if record and record.suffix.lower() == ".hea":
        paths.insert(1, record.with_suffix(".dat"))
    return [path for path in paths if path and holds_data(path)]


def _numbered(path: Path | None, number: int) -> Path | None:
    """A device or a pipe keeps its name."""
    if path is None or (path.exists() and not path.is_file()):
        return path
    return path.with_stem(f"{path.stem}-{number}")
