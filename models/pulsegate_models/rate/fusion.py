"""Fusion: the rate of the recent beats, shown only while there is little doubt about them."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..errors import InputError
from ..words import Field, Ints, Layout, flag
from .beats import REPORT, UNLIKE_MAX
from .signals import BPM, BPM_FRACTION, QUALITY, READING, SAMPLE_RATE, STATE, State

MAX_BEATS = 64
"""Beats that are remembered. At the detector's fastest they span more than the longest window."""
BEATS_TO_START = 3
CLUTTER_FLOOR = 24
"""Beats that are nothing alike raise this much doubt even on a quiet line."""
AGREEMENT_SHIFT = 4
"""The correlator agrees within a sixteenth."""
RATE_DIVIDEND = 60 * SAMPLE_RATE << BPM_FRACTION


@dataclass(frozen=True, kw_only=True)
class FusionParams(StreamParams):
    window: int = 8 * SAMPLE_RATE - 6
    """8 s, less the front end's delay."""
    silence: int = 780
    """Samples without a beat that end the reading."""
    show_from: int = 78
    """Least quality at which a rate appears."""
    hide_below: int = 56
    """Quality below which it goes again."""

    def check(self) -> None:
        self.require_range("window", 400, 2400)
        self.require_range("silence", 200, 2400)
        self.require_range("show_from", 1, 100)
        self.require_range("hide_below", 1, 100)
        if self.hide_below > self.show_from:
            raise InputError(f"hide_below ({self.hide_below}) must not be above show_from ({self.show_from})")

    @property
    def i(self) -> Layout:
        return Layout(
            **{name: REPORT[name] for name in ("found", "ago", "unlike", "clutter")},
            due=flag("give a reading now, with the fields below"),
            bpm=Field(BPM.bits, "the correlator's rate"),
            quality=Field(QUALITY.bits, "the correlator's quality"),
            state=Field(STATE.bits, "the watch's state"),
        )

    @property
    def o(self) -> Layout:
        return READING

    @property
    def latency(self) -> int:
        return 8000


class FusionModel(Model[FusionParams]):
    def __init__(self, params: FusionParams) -> None:
        super().__init__(params)
        self._beats: list[tuple[int, int]] = []
        self._taken = 0
        self._shown = False

    def _advance(self, table: Ints) -> Ints:
        words, readings = self.params.i.from_table(table), []
        events = np.flatnonzero(words["found"] | words["due"])
        for now, word in zip((self._taken + events).tolist(), table[events].tolist(), strict=True):
            found, ago, unlike, clutter, due, *others = word
            if found:
                doubt = unlike * (clutter + CLUTTER_FLOOR) // UNLIKE_MAX
                self._beats = [*self._beats[1 - MAX_BEATS :], (now - ago, doubt)]
            if due:
                readings.append(self._reading(now, *others))
        self._taken += len(table)
        return np.array(readings, dtype=np.int64)

    def _reading(self, now: int, other_bpm: int, other_quality: int, watched: int) -> tuple[int, int, int]:
        p = self.params
        while self._beats and now - self._beats[0][0] >= p.window:
            del self._beats[0]
        count, bpm, quality = len(self._beats), 0, 0
        span = self._beats[-1][0] - self._beats[0][0] if count else 0
        if span > 0:
            bpm = min(RATE_DIVIDEND * (count - 1) // span, BPM.high)
            doubt = sum(doubt for _, doubt in self._beats) // count
            if abs(other_bpm - bpm) < bpm >> AGREEMENT_SHIFT:
                doubt -= 5 * other_quality >> 4
            quality = min(max(100 - doubt, 0), 100)

        if watched != State.GOOD:
            state = watched
        elif span <= 0 or now - self._beats[-1][0] >= p.silence:
            state = State.NO_SIGNAL
        elif quality >= p.hide_below if self._shown else quality >= p.show_from and count >= BEATS_TO_START:
            state = State.GOOD
        else:
            state = State.NOISY
        self._shown = state == State.GOOD
        return bpm, quality, state
