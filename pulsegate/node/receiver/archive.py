"""What the receiver keeps: the record, and its events in a CSV file beside it."""

import csv
import time
from pathlib import Path

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.words import Floats

from ...files import staged
from ...formats.writers import write_recording
from ...records.recording import check_length
from .recording import MonitorRecording, NodeRecording
from .stretch import Event, Stretch

EVENTS_VERSION = 1
_LEAST_INTERVAL_S, _REST_RATIO = 1.0, 10


def events_path(output: Path) -> Path:
    return output.with_suffix(".events.csv")


class _Gaps:
    """An event for each run of missing samples in one channel."""

    def __init__(self, name: str) -> None:
        self._name, self._end = name, 0
        self._missing_from: int | None = None
        self._closed: list[tuple[int, int]] = []

    def add(self, start: int, samples: Floats) -> None:
        if start > self._end and self._missing_from is None:
            self._missing_from = self._end
        missing = np.isnan(samples)
        for at in np.flatnonzero(np.diff(missing, prepend=self._missing_from is not None)).tolist():
            self._closed += self._until(start + at)
            self._missing_from = start + at if missing[at] else None
        self._end = start + len(samples)

    def events(self, fs: int) -> list[Event]:
        return [
            Event(start, self._name, (end - start) / fs)
            for start, end in self._closed + self._until(self._end)
        ]

    def _until(self, end: int) -> list[tuple[int, int]]:
        return [] if self._missing_from is None else [(self._missing_from, end)]


class Archive:
    """Each save replaces the files whole, so they open whenever the receiver is killed. `receive` checks the names."""

    def __init__(self, name: str, output: Path | None) -> None:
        self.record: NodeRecording | MonitorRecording = NodeRecording(name)
        self._output, self._fs = output, ADS_RATE
        self.events: list[Event] = []
        self.notes: list[str] = []
        self._unsaved, self._due = False, 0.0
        self._ecg_gaps, self._respiration_gaps = _Gaps("gap"), _Gaps("respiration_gap")

    def add(self, stretch: Stretch) -> None:
        if stretch.sender == "monitor" and not self.record.length:
            self.record, self._fs = MonitorRecording(self.record.name), stretch.fs
        check_length(self.record.name, stretch.start + len(stretch.ecg), stretch.fs)
        self._ecg_gaps.add(stretch.start, stretch.ecg)
        if isinstance(self.record, MonitorRecording):
            self.record.add(stretch.start, stretch.ecg)
        else:
            self._respiration_gaps.add(stretch.start, stretch.respiration)
            self.record.add(stretch.start, stretch.ecg, stretch.respiration, stretch.gain)
        self.events += stretch.events
        self._unsaved = True

    def all_events(self) -> list[Event]:
        """In order of time, with a gap that is still open."""
        gaps = self._ecg_gaps.events(self._fs) + self._respiration_gaps.events(self._fs)
        return sorted(self.events + gaps, key=lambda event: event.sample)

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
            writer.writerows((sample / self._fs, name, value) for sample, name, value in self.all_events())
