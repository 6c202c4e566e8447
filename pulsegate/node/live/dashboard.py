"""What the live page shows. One thread adds stretches while others take snapshots."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.rhythm.words import FLAGS

from ..activity import ActivityIndex
from ..breathing import breathing_rate
from ..receiver.events import Event
from ..receiver.stretch import Sender, Stretch
from .traces import Traces
from .traffic import Traffic

# A rate is reported each second, so this lets one report be lost.
_RATE_HOLDS_S = 2.5
_SILENT_AFTER_S = 2.5
_MARKERS_KEPT = 100


class Dashboard:
    _report: Event | None
    _lead_off: Event | None
    _stopped: Event | None

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._traces, self._traffic = Traces(ADS_RATE), Traffic()
        self._sender: Sender | None = None
        self._beats: deque[int] = deque(maxlen=_MARKERS_KEPT)
        self._labels: deque[Event] = deque(maxlen=_MARKERS_KEPT)
        self._heard_at: float | None = None
        self._stretch_s = 0.0
        self._ended = False
        self._mode: str | None = None
        self._gain: int | None = None
        self._lowest: float | None = None
        self._highest: float | None = None
        self._readings: dict[str, float | None] = {"battery": None, "temperature": None}
        self._markers: deque[Event] = deque(maxlen=_MARKERS_KEPT)
        self._marker_count = 0
        self._command: str | None = None
        self._begin_session(0)

    def add(self, stretch: Stretch) -> None:
        with self._lock:
            if not self._sender:
                self._sender, self._traces = stretch.sender, Traces(stretch.fs)
            if any(event.name == "connected" for event in stretch.events):
                self._traces.clear()
                self._traffic.clear()
            elif stretch.mode != self._mode:
                self._traffic.clear()
            has_signal = np.isfinite(stretch.ecg).any()
            if has_signal or stretch.events or stretch.received > self._traffic.received:
                self._heard_at, self._stretch_s = self._clock(), len(stretch.ecg) / stretch.fs
            if has_signal and self._stopped and stretch.start > self._stopped.sample + stretch.fs:
                self._stopped = None
            self._mode, self._gain = stretch.mode, int(stretch.gain)
            self._traces.add(stretch)
            if stretch.sender == "node":
                self._traffic.add(stretch)
            for event in stretch.events:
                self._take(event)

    def end(self) -> None:
        """No more stretches will come."""
        with self._lock:
            self._ended = True

    def snapshot(self) -> dict[str, Any]:
        """Plain data, ready for JSON. None is a figure that is not known now."""
        with self._lock:
            age_s = None if self._heard_at is None else self._clock() - self._heard_at
            link, end_s = self._link(age_s), self._traces.end / self._traces.fs
            rate, withheld = self._rate(link)
            breathing = None
            if link == "live" and self._sender == "node" and not self._lead_off:
                breathing = breathing_rate(self._traces.respiration_since(self._contact_since), ADS_RATE)
            activity = self._activity.at(end_s) if link == "live" else None
            return {
                "sender": self._sender,
                "link": link,
                "stopped": self._stopped and self._stopped.value,
                "age_s": age_s,
                "end_s": end_s,
                "stretch_s": self._stretch_s,
                "rate": rate,
                "withheld": withheld,
                "lowest": self._lowest,
                "highest": self._highest,
                "breathing": breathing,
                "lacks_respiration": self._traces.lacks_respiration(),
                "activity": activity,
                "lead_off": self._lead_off and self._lead_off.value,
                "marker_count": self._marker_count,
                "markers": [{"time_s": m.sample / ADS_RATE, "number": int(m.value)} for m in self._markers],
                "beats_s": [sample / self._traces.fs for sample in self._beats],
                "labels": [
                    {"time_s": own.sample / self._traces.fs, "label": own.value} for own in self._labels
                ],
                "events": [name for name in FLAGS if name in self._flags and link == "live"],
                "mode": self._mode,
                "gain": self._gain,
                "command": self._command,
                **self._readings,
                **self._traffic.figures(),
                **self._traces.plots(),
            }

    def _begin_session(self, sample: int) -> None:
        self._activity = ActivityIndex()
        self._flags: set[float | str] = set()
        self._report = self._lead_off = self._stopped = None
        self._contact_since = sample

    def _take(self, event: Event) -> None:
        match event.name:
            case "connected":
                self._begin_session(event.sample)
            case "stopped":
                self._stopped, self._report = event, None
            case "rate":
                self._take_rate(event)
            case "rate_withheld":
                self._report = event
            case "lead_off":
                self._lead_off = event
            case "lead_on" if self._lead_off:
                self._lead_off, self._report, self._contact_since = None, None, event.sample
            case "beat":
                self._beats.append(event.sample)
            case "label":
                self._labels.append(event)
            case "raised":
                self._flags.add(event.value)
            case "lowered":
                self._flags.discard(event.value)
            case "marker":
                self._markers.append(event)
                self._marker_count += 1
            case "earlier_marker":
                self._marker_count += 1
            case "battery" | "temperature" if math.isfinite(float(event.value)):
                self._readings[event.name] = float(event.value)
            case "acceleration_x" | "acceleration_y" | "acceleration_z":
                self._activity.add(event.sample / ADS_RATE, event.name, float(event.value))
            case "acknowledged" | "refused":
                self._command = f"{event.value}: {event.name}"

    def _take_rate(self, event: Event) -> None:
        if self._lead_off:
            if event.sample - self._lead_off.sample <= _RATE_HOLDS_S * self._traces.fs:
                return
            # The node gives no rate with a lead off, so the packet that ended the alert was lost.
            self._lead_off, self._contact_since = None, event.sample
        self._report, bpm = event, float(event.value)
        self._lowest, self._highest = min(bpm, self._lowest or bpm), max(bpm, self._highest or bpm)

    def _link(self, age_s: float | None) -> str:
        if self._ended:
            return "ended"
        if age_s is None:
            return "waiting"
        if self._stopped:
            return "stopped"
        return "silent" if age_s > self._stretch_s + _SILENT_AFTER_S else "live"

    def _rate(self, link: str) -> tuple[float | None, str | None]:
        """The rate, or the reason why there is none."""
        if link != "live":
            return None, "link silent" if link == "silent" else link
        if self._lead_off:
            return None, "lead off"
        if self._report is None or self._traces.end - self._report.sample > _RATE_HOLDS_S * self._traces.fs:
            return None, "no recent reading"
        if self._report.name == "rate_withheld":
            return None, str(self._report.value)
        return float(self._report.value), None
