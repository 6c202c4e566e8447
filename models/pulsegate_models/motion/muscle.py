"""Learns the duty of an optical muscle sensor's LED, then counts contractions (Luan, algorithm 1).

It has been tested on synthetic signals only.

Luan gives the 5 s window, the rate of 62.5 Hz and the three peaks. This departs from the printed algorithm so:

- Each peak and valley is timed alone. As printed, short ones add up to the limits.
- A peak that is too long is dropped whole. As printed, its remainder counts as a new peak.
- The highest duty that passed is kept, as the text says. As printed, it is the one that failed.
- The sweep goes down, and leaves a duty at its first failure. As printed, it goes up at 5 s for each duty.
- If every duty passes, it detects and says so. As printed, it learns again.
- Two thresholds start and end a peak, so noise cannot count one as three. `release` = `high` gives the printed rule.

The signal must grow with the LED's on-time, so the photodiode's amplifier must be slower than the pulse, or integrate
it. With steps of 6.5 us, duty 31 is about the 200 us of Luan's prototype, which drives its LED with 500 uA. Detecting
at full duty may mean that the signal is too weak, or that the sensor is off the skin.
"""

from dataclasses import dataclass
from enum import IntEnum

from ..core import Model, StreamParams
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag

MUSCLE_RATE = 62.5
"""The sampling rate in Hz that the default counts of samples are meant for."""
CODE = Field(12, "the photodiode's conversion")


class Mode(IntEnum):
    """Bit 1 says that peaks are counted, and bit 0 that learning met an end of the duty's range."""

    LEARNING = 0
    TOO_BRIGHT = 1
    DETECTING = 2
    FULL_DUTY = 3


@dataclass(frozen=True, kw_only=True)
class MuscleDetectorParams(StreamParams):
    levels: int = 31
    """The highest duty."""
    settle: int = 8
    """Samples that are ignored after the duty changes."""
    window: int = 313
    """Samples of rest that must stay below `low`."""
    low: int = 1024
    """The limit of a resting signal."""
    high: int = 2048
    """A peak starts at this code."""
    release: int = 1536
    """A peak ends below this code."""
    peak_limit: int = 125
    """A peak of more samples is not counted, and breaks the run."""
    valley_limit: int = 250
    """More samples between peaks break the run."""
    peaks: int = 3
    """Peaks in a row that make a contraction."""

    def check(self) -> None:
        self.require_range("levels", 2, 255)
        self.require_range("settle", 1, 65535)
        self.require_range("window", 1, 65535)
        self.require_range("low", 1, CODE.high)
        self.require_range("high", self.low, CODE.high)
        self.require_range("release", self.low, self.high)
        self.require_range("peak_limit", 1, 65535)
        self.require_range("valley_limit", 1, 65535)
        self.require_range("peaks", 1, 255)

    @property
    def i(self) -> Layout:
        return Layout(code=CODE, learn=flag("drop this sample, and learn the duty again"))

    @property
    def o(self) -> Layout:
        return Layout(
            duty=Field(self.levels.bit_length(), "steps for which to light the LED for the next sample"),
            mode=Field(
                2, "0 learning, 1 too bright and learning again, 2 detecting, 3 detecting at full duty"
            ),
            peak=flag("a peak ended with this sample, and was counted"),
            contraction=flag("enough peaks have come in a row"),
        )

    @property
    def latency(self) -> int:
        return 2

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(MUSCLE_RATE, 1)


class MuscleDetectorModel(Model[MuscleDetectorParams]):
    def __init__(self, params: MuscleDetectorParams) -> None:
        super().__init__(params)
        self._start_learning(Mode.LEARNING)

    def _start_learning(self, mode: Mode) -> None:
        self._mode, self._duty = mode, self.params.levels
        self._in_peak, self._count = False, 0
        self._samples = 0
        """At this duty while learning; after that, in this peak or valley."""

    def _learn(self, code: int) -> None:
        p = self.params
        self._samples += 1
        if self._samples > p.settle and code >= p.low:
            self._duty, self._samples = self._duty - 1, 0
            if self._duty == 0:
                self._start_learning(Mode.TOO_BRIGHT)
        elif self._samples == p.settle + p.window:
            self._mode, self._samples = Mode.FULL_DUTY if self._duty == p.levels else Mode.DETECTING, 0

    def _detect(self, code: int) -> bool:
        """Whether a peak was counted."""
        p, counted = self.params, False
        in_peak = code >= (p.release if self._in_peak else p.high)
        if in_peak != self._in_peak:
            counted = self._in_peak and self._samples <= p.peak_limit
            self._in_peak, self._samples = in_peak, 0
        self._samples += 1
        self._count += counted
        if self._samples > (p.peak_limit if in_peak else p.valley_limit):
            self._count = 0
        return counted

    def _advance(self, table: Ints) -> Words:
        words = []
        for code, learn in self.params.i.columns(table, "code", "learn").tolist():
            counted = False
            if learn:
                self._start_learning(Mode.LEARNING)
            elif self._mode < Mode.DETECTING:
                self._learn(code)
            else:
                counted = self._detect(code)
            words.append((self._duty, self._mode, counted, self._count >= self.params.peaks))
        return self.params.o.from_rows(words, "duty", "mode", "peak", "contraction")
