"""What the receiver keeps: the record, and its events in a CSV file beside it."""

import csv
import time
from pathlib import Path

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE

from ..files import staged
from ..records.recording import check_length
from ..records.writers import write_recording
from .delivery import Event, Stretch
from .record import NodeRecording

EVENTS_VERSION = 1
_LEAST_INTERVAL_S, _REST_RATIO = 1.0, 10


def events_path(output: Path) -> Path:
    return output.with_suffix(".events.csv")


class Archive:
    """Each save replaces the files whole, so they open whenever the receiver is killed."""

    def __init__(self, name: str, output: Path | None) -> None:
        self.record, self._output = NodeRecording(name), output
        self.events: list[Event] = []
        self.notes: list[str] = []
        self._unsaved, self._due = False, 0.0
        self._missing_from: int | None = None

    def add(self, stretch: Stretch) -> None:
        check_length(self.record.name, stretch.start + len(stretch.ecg), ADS_RATE)
        self._mark_gaps(stretch)
        self.record.add(stretch.start, stretch.ecg, stretch.respiration, stretch.gain)
        self.events += stretch.events
        self._unsaved = True

    def all_events(self) -> list[Event]:
        """In order of time, with a gap that is still open."""
        return sorted(self.events + self._gap_until(self.record.length), key=lambda event: event.sample)

    def save_if_due(self) -> None:
        """A long record is saved less often, so that saving takes a tenth of the time at most."""
        if (began := time.monotonic()) >= self._due and self._unsaved:
            self.save()
            self._due = began + max(_LEAST_INTERVAL_S, _REST_RATIO * (time.monotonic() - began))

    def save(self) -> None:
        if not (self._output and self._unsaved):
            return
        with staged(events_path(self._output)) as path, path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows([("time_s", "event", "value"), (0.0, "version", EVENTS_VERSION)])
            writer.writerows((sample / ADS_RATE, name, value) for sample, name, value in self.all_events())
            is_edf = self._output.suffix.lower() == ".edf"
            record, notes = self.record.in_16_bits() if is_edf else (self.record, [])
            self.notes = notes + write_recording(record, self._output)
        self._unsaved = False

    def _gap_until(self, end: int) -> list[Event]:
        start = self._missing_from
        return [] if start is None else [Event(start, "gap", (end - start) / ADS_RATE)]

    def _mark_gaps(self, stretch: Stretch) -> None:
        if stretch.start > self.record.length and self._missing_from is None:
            self._missing_from = self.record.length
        missing = np.isnan(stretch.ecg)
        for at in np.flatnonzero(np.diff(missing, prepend=self._missing_from is not None)).tolist():
            self.events += self._gap_until(stretch.start + at)
            self._missing_from = stretch.start + at if missing[at] else None
