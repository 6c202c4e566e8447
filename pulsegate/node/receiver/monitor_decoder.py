"""From the bytes of a monitor's stream to stretches of signal on one time axis."""

import math

import numpy as np

from pulsegate_models.devices.link import (
    COUNT_BITS,
    METHOD_CODES,
    STREAM_VERSION,
    Frame,
    StreamDecoder,
    Streamed,
)
from pulsegate_models.rhythm.words import Event as Flag
from pulsegate_models.rhythm.words import Label
from pulsegate_models.signals import BPM_FRACTION, SAMPLE_RATE, State

from .events import Event, flag_event, name_of
from .stretch import MONITOR_MODE, Stretch

_WRAP = 1 << COUNT_BITS
_STRETCH = SAMPLE_RATE // 2
_LONGEST_GAP = _WRAP // 2
"""A longer step of the count could as well be one backwards, so it opens a new session."""
_BETWEEN_SESSIONS = SAMPLE_RATE
_METHODS = {code: name for name, code in METHOD_CODES.items()}


class MonitorDecoder:
    """Feed it bytes in any pieces. A session runs from a greeting, or from wherever the bytes start."""

    node_has_left = False

    def __init__(self) -> None:
        self._frames = StreamDecoder()
        self.greeting: Frame | None = None
        """The last one."""
        self.clocks = 0
        """Samples so far, once it is certain that they are a monitor's."""
        self._start = self._sent = self._received = 0
        self._codes: list[float] = []
        self._events: list[Event] = []
        self._last: Streamed | None = None
        self._beat_time: int | None = None
        self._greeted = False

    @property
    def unused_bytes(self) -> int:
        return self._frames.unused_bytes

    def feed(self, data: bytes) -> list[Stretch]:
        stretches = []
        for frame in self._frames.feed(data):
            if isinstance(frame, Frame):
                stretches += self._close_session()
                self.greeting, self._greeted = frame, 0 < frame.state <= STREAM_VERSION
            elif self.greeting is None or self.greeting.state <= STREAM_VERSION:
                stretches += self._take(frame)
        return stretches

    def finish(self) -> list[Stretch]:
        return self._close_session()

    def _take(self, frame: Streamed) -> list[Stretch]:
        stretches = []
        if self._last and (frame.number - self._last.number - 1) % _WRAP > _LONGEST_GAP:
            stretches += self._close_session()
        before = self._last.number if self._last else self._open_session(frame)
        missing = (frame.number - before - 1) % _WRAP
        self._codes += [math.nan] * missing + [frame.code]
        self._sent, self._received = self._sent + missing + 1, self._received + 1
        self._note_events(frame, self._start + len(self._codes) - 1)
        self._last = frame
        # Without a greeting, a whole stretch is the evidence. Less is what an earlier host left on the line.
        if self._greeted or self.clocks or self._received >= _STRETCH:
            self.clocks += 1
        if self.clocks and len(self._codes) >= _STRETCH:
            stretches += self._flush()
        return stretches

    def _open_session(self, first: Streamed) -> int:
        """Gives the number of the sample before the session's first."""
        self._start += _BETWEEN_SESSIONS * bool(self._start)
        method = _METHODS.get(self.greeting.quality, "") if self.greeting else ""
        self._events.append(Event(self._start, "connected", method))
        self._beat_time = 0 if self._greeted else None
        return -1 if self._greeted else first.number - 1

    def _close_session(self) -> list[Stretch]:
        if not self.clocks:
            self._codes, self._events, self._sent, self._received = [], [], 0, 0
        self._last, self._greeted = None, False
        return self._flush()

    def _note_events(self, frame: Streamed, sample: int) -> None:
        if frame.lead_off != bool(self._last and self._last.lead_off):
            self._events.append(
                Event(sample, "lead_off", "unknown") if frame.lead_off else Event(sample, "lead_on", "")
            )
        if frame.beat_time is not None:
            peak = sample - (frame.number - frame.beat_time) % _WRAP
            if self._beat_time not in (None, frame.beat_time) and peak >= 0:
                self._events.append(Event(peak, "beat", ""))
            self._beat_time = frame.beat_time
        if finding := frame.reading and frame.reading.finding:
            stream, word = finding
            if stream == "event":
                flag = Flag(word["which"])
                self._events.append(flag_event(sample, flag, bool(word[flag.label])))
            elif (peak := sample - (frame.number - word["time"]) % _WRAP) >= 0:
                self._events.append(Event(peak, "label", Label(word["symbol"]).name))
        elif reading := frame.reading:
            self._events.append(
                Event(sample, "rate", reading.bpm / (1 << BPM_FRACTION))
                if reading.state == State.GOOD
                else Event(sample, "rate_withheld", name_of(State, reading.state))
            )

    def _flush(self) -> list[Stretch]:
        if not self._codes:
            return []
        stretch = Stretch(
            start=self._start,
            ecg=np.array(self._codes, dtype=float),
            respiration=np.empty(0),
            gain=1,
            mode=MONITOR_MODE,
            events=self._events,
            sent=self._sent,
            received=self._received,
            signal_bytes=0,
        )
        self._start, self._codes, self._events = self._start + len(self._codes), [], []
        return [stretch]
