"""Adaptive sampling, after Luan 2016, sections 2.3.3 to 2.3.5.

Time runs in ticks of 200 Hz, and a phase accumulator picks the ticks at which the ADC converts. Straight
lines fill the ticks between, so the detector sees one steady rate and need not know of a change.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..core import Model, StreamParams
from ..dsp.arithmetic import DividerParams
from ..dsp.network import OCTAVE
from ..errors import InputError
from ..signals import ADC_BITS, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .beats import BEAT, CLUTTER_MAX, REPORT, STALL, BeatDetectorModel, BeatDetectorParams
from .envelope import EnvelopeModel, EnvelopeParams
from .tracker import TrackerModel, TrackerParams


class Pace(IntEnum):
    SLOW = 0
    MEDIUM = 1
    FAST = 2


PHASE_TURN = 250
PHASE_STEPS = (51, 80, 160)
"""40.8, 64 and 128 Hz out of 200."""
GAP_BITS = 3
"""Of the ticks from one conversion to the next, which are at most 5."""
_SHARE_ONE = 256
"""`quiet` and `noisy` are in parts of this."""
_BEAT_OVER_SLOPE = 1.5
"""Noise is measured against the beat itself, which its envelope understates by about this factor."""


@dataclass(frozen=True, kw_only=True)
class AdaptiveDetectorParams(StreamParams):
    quiet: int = 20
    """Noise under this many 256ths of the usual beat allows 40.8 Hz."""
    noisy: int = 51
    """Noise under this allows 64 Hz."""
    short_rr: int = 80
    """A shorter RR interval, in ticks, calls for 128 Hz."""
    review: int = 100
    """Ticks from one choice of rate to the next."""

    def check(self) -> None:
        self.require_range("quiet", 0, CLUTTER_MAX)
        self.require_range("noisy", 0, CLUTTER_MAX)
        self.require_range("short_rr", 1, STALL)
        self.require_range("review", 1, 65535)
        if self.quiet > self.noisy:
            raise InputError(f"quiet ({self.quiet}) must not be above noisy ({self.noisy})")

    @property
    def clearances(self) -> tuple[int, int]:
        """`quiet` and `noisy` as the detector's `clearance`, which must be above them."""
        quiet, noisy = (
            math.floor(OCTAVE * math.log2(_SHARE_ONE / share / _BEAT_OVER_SLOPE))
            if share
            else REPORT["clearance"].high
            for share in (self.quiet, self.noisy)
        )
        return quiet, noisy

    @property
    def interpolator(self) -> DividerParams:
        return DividerParams(dividend_bits=ADC_BITS + GAP_BITS, divisor_bits=GAP_BITS)

    @property
    def tracker(self) -> TrackerParams:
        return TrackerParams()

    @property
    def envelope(self) -> EnvelopeParams:
        return EnvelopeParams()

    @property
    def beats(self) -> BeatDetectorParams:
        return BeatDetectorParams()

    @property
    def i(self) -> Layout:
        return Layout(code=Field(ADC_BITS, "ADC code; ignored unless a conversion was asked for"))

    @property
    def o(self) -> Layout:
        return Layout(
            convert=flag("convert at the next tick"), pace=Field(2, "0 is 40.8 Hz, 1 is 64, 2 is 128")
        )

    @property
    def taps_out(self) -> dict[str, Layout]:
        return {"beat": BEAT}

    @property
    def latency(self) -> int:
        return self.beats.latency + (1 << GAP_BITS) * (self.tracker.latency + self.envelope.latency)

    @property
    def timing_contract(self) -> TimingContract:
        """A tick waits until the detector has caught up with it."""
        return TimingContract.every_word(SAMPLE_RATE, self.latency)


class AdaptiveDetectorModel(Model[AdaptiveDetectorParams]):
    def __init__(self, params: AdaptiveDetectorParams) -> None:
        super().__init__(params)
        self._tracker, self._envelope = TrackerModel(params.tracker), EnvelopeModel(params.envelope)
        self._detector = BeatDetectorModel(params.beats)
        self._pace = self._advice = Pace.FAST
        self._tick = self._phase = self._silence = 0
        self._convert = True
        self._last = (-1, 0)  # Tick and code of the last conversion.

    def _advance(self, table: Ints) -> dict[str, Words]:
        review = self.params.review
        stretches = np.split(table[:, 0], np.arange(review - self._tick % review, len(table), review))
        plans, beats = zip(*map(self._stretch, stretches), strict=True)
        return {"o": np.concatenate(plans), "beat": np.concatenate(beats)}

    def _stretch(self, codes: Ints) -> tuple[Words, Words]:
        """Ticks with no review among them, unless it is at the last."""
        paces = np.full(len(codes), self._pace)
        converted = np.append(self._convert, self._turns(paces)[:-1])[: len(codes)]
        beats = self._detect(self._interpolate(self._tick + np.flatnonzero(converted), codes[converted]))
        self._tick += len(codes)
        if len(codes) and self._tick % self.params.review == 0:
            paces[-1] = self._pace = self._advice
        convert = self._turns(paces)
        self._phase = (self._phase + int(np.take(PHASE_STEPS, paces).sum())) % PHASE_TURN
        self._convert = bool(convert[-1]) if len(codes) else self._convert
        return self.params.o.words(convert=convert, pace=paces), beats

    def _turns(self, paces: Ints) -> np.ndarray:
        return np.diff((self._phase + np.cumsum(np.take(PHASE_STEPS, paces))) // PHASE_TURN, prepend=0) > 0

    def _interpolate(self, ticks: Ints, codes: Ints) -> Ints:
        ticks, codes = np.append(self._last[0], ticks), np.append(self._last[1], codes)
        self._last = (ticks[-1], codes[-1])
        wanted = np.arange(ticks[0] + 1, ticks[-1] + 1)
        after = np.searchsorted(ticks, wanted)
        weighted = codes[after] * (wanted - ticks[after - 1]) + codes[after - 1] * (ticks[after] - wanted)
        return weighted // (ticks[after] - ticks[after - 1])

    def _detect(self, codes: Ints) -> Words:
        p, (quiet, noisy) = self.params, self.params.clearances
        outputs = self._detector.run(self._envelope.process(self._tracker.process(codes)))
        self._silence += len(codes)
        for index in np.flatnonzero(outputs["o"]["found"]):
            rr, clearance = outputs["o"][["rr", "clearance"]][index].tolist()
            hurried = rr < p.short_rr or clearance <= noisy
            self._advice = Pace.FAST if hurried else Pace.SLOW if clearance > quiet else Pace.MEDIUM
            self._silence = len(codes) - 1 - int(index)
        if self._silence >= STALL:
            self._advice = Pace.FAST
        return outputs["beat"]
