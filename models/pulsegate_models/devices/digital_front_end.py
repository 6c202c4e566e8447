"""The digital front end: an ADC's own samples in, the estimator's codes at 200 Hz out.

It scales, takes off the baseline, resamples by area, blanks pacing pulses and filters out the mains. Every
right shift rounds down.

A pacing pulse on a QRS complex takes 35 ms of that complex with it. At a sampling rate of 100 Hz, the ADC has already
folded 60 Hz onto 40 Hz, where the filter has no zero. After a step of over 21 mV, 1.3 mV remains once the code has left
the rail, and decays with the baseline.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..errors import InputError
from ..signals import ADC_MAX, SAMPLE, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Quantity, Words, flag
from .front_end import BIAS_CODE, FrontEndParams

CODES_PER_MV = FrontEndParams().codes_per_mv
BIAS = round(BIAS_CODE)

GAIN_BITS, GAIN_FRACTION = 22, 17
MIN_COUNTS_PER_MV, MAX_COUNTS_PER_MV = 13, 800_000
"""Between these the gain word fits, and is rounded by less than 1 %."""
USUAL_COUNTS_PER_MV = 1000
"""A count is a microvolt."""
LEVEL_BITS = 20
"""Levels wrap round, so a sample may lie up to 1.3 V from the baseline."""
SIGNAL_BITS = 14
"""What is left without the baseline saturates at 21 mV either way."""

MIN_HZ, NOMINAL_HZ, MAX_HZ = 100, 250, 8000
RATE_BITS, RATE_FRACTION = 23, 10
SLOWEST_RATE = 64 << RATE_FRACTION
"""Added to a rate below it, so that no sample lasts for ever."""
TICK_SHIFT = 6
TICKS = 1 << TICK_SHIFT
"""Ticks in an output sample."""
TICK_RATE = SAMPLE_RATE * TICKS << RATE_FRACTION

WINDOW = 9
"""The blanker judges the middle one of this many samples."""
BLANKED = 7
"""Samples that a pulse takes with it, itself in the middle."""
FOURFOLD_SHIFT, PULSE_FLOOR = 2, 48
"""A pulse's curvature exceeds the usual curvature, times four, by this many codes."""
SIDE_RATIO = 3
"""Neither side of a pulse is this many times as high as the other. A step has only one side."""
USUAL_SHIFT = 5
"""The usual curvature is a running mean over two to this power samples, and has as many fraction bits."""
USUAL_MARGIN = 32
"""A sample counts for at most four times the usual curvature and this, so that no pulse hides the next."""
SKIRT_SHIFT = 4
"""From 10 to 20 ms away, a pulse falls by less than its curvature over two to this power."""
TALLEST_BEAT = 4096
"""No QRS complex has more curvature than this, which is that of a pulse of 5 mV."""

SECTIONS = ((1, 0, 1), (3, 2, 3), (1, 2, 2), (-1, 3, 0))
"""Outer taps, middle tap and right shift: zeros at 50, 60.8 and 100 Hz, then a lift for their droop."""

CLIP_RUN = 8
"""Output samples of unbroken clipping from which on the code is on a rail."""
RAIL_RUN = 64
"""Output samples on a rail after which the baseline is set afresh."""

DELAY = (WINDOW + BLANKED) // 2 + len(SECTIONS)
"""Output samples by which the blanker and the filter delay the signal."""
SAMPLE_CYCLES = 41
"""Cycles that the core spends on a sample, besides one for each tick."""
FIRST_OUTPUT_CYCLES, FURTHER_OUTPUT_CYCLES = 13, 33
"""The most that a sample's first output adds, to it and to the next sample together, and that each further one adds."""

_RATE_MEANING = f"samples a second, {MIN_HZ} to {MAX_HZ:,}, times {1 << RATE_FRACTION:,} and rounded down"
_RATE = Quantity("rate", "hertz", MIN_HZ, MAX_HZ, 1 << RATE_FRACTION)
_GAIN = Quantity(
    "counts_per_mv",
    "counts a millivolt at the electrodes",
    MIN_COUNTS_PER_MV,
    MAX_COUNTS_PER_MV,
    round(CODES_PER_MV * (1 << GAIN_FRACTION)),
    inverse=True,
)
_GAIN_MEANING = (
    f"{_GAIN.scale:,} / C, for C = {MIN_COUNTS_PER_MV} to {MAX_COUNTS_PER_MV:,} "
    "counts a millivolt at the electrodes. A change restarts the baseline"
)


@dataclass(frozen=True, kw_only=True)
class DigitalFrontEndParams(StreamParams):
    sample_bits: int = 24
    """Width of the ADC's count, 8 to 24."""
    signed: bool = True
    """Whether the count is in two's complement, or else in straight binary."""
    baseline_shift: int = 7
    """The baseline's time constant is 2^baseline_shift outputs; 7 puts the corner at 0.25 Hz."""
    sample_hz: float = float(NOMINAL_HZ)
    """The ADC's rate, which sets the default of `rate` and the timing contract."""
    counts_per_mv: float = float(USUAL_COUNTS_PER_MV)
    """The ADC's counts for a millivolt, which set the default of `gain`."""

    def check(self) -> None:
        self.require_range("sample_hz", float(MIN_HZ), MAX_HZ)
        self.require_range("counts_per_mv", float(MIN_COUNTS_PER_MV), MAX_COUNTS_PER_MV)
        self.require_range("sample_bits", 8, 24)
        self.require_choice("signed", (False, True))
        self.require_range("baseline_shift", 4, 10)

    @property
    def i(self) -> Layout:
        return Layout(
            sample=Field(
                self.sample_bits, "the ADC's count; either full-scale value counts as clipping", self.signed
            ),
            lead_off=flag("an electrode is off, or the sample is missing"),
            clipped=flag("the signal was clipped before it reached the ADC's rail"),
            rate=Field(RATE_BITS, _RATE_MEANING, setting=self.rate_word(self.sample_hz), quantity=_RATE),
            gain=Field(GAIN_BITS, _GAIN_MEANING, setting=self.gain_word(self.counts_per_mv), quantity=_GAIN),
        )

    @property
    def o(self) -> Layout:
        return SAMPLE

    @property
    def latency(self) -> int:
        return 256

    @staticmethod
    def rate_word(hz: float) -> int:
        """`rate` for a sampling rate. It is rounded down, so that no second gives fewer than 200 codes."""
        if not MIN_HZ <= hz <= MAX_HZ:
            raise InputError(f"the digital front end takes {MIN_HZ} to {MAX_HZ} samples a second, not {hz:g}")
        return math.floor(hz * (1 << RATE_FRACTION))

    @staticmethod
    def takes_scale(counts_per_mv: float) -> bool:
        return MIN_COUNTS_PER_MV <= counts_per_mv <= MAX_COUNTS_PER_MV

    @classmethod
    def gain_word(cls, counts_per_mv: float) -> int:
        """`gain` for an ADC on which a millivolt at the electrodes is this many counts."""
        if not cls.takes_scale(counts_per_mv):
            raise InputError(
                f"the digital front end takes {MIN_COUNTS_PER_MV} to {MAX_COUNTS_PER_MV} counts a millivolt, "
                f"not {counts_per_mv:g}"
            )
        return round(CODES_PER_MV * (1 << GAIN_FRACTION) / counts_per_mv)

    @staticmethod
    def delay_s(hz: float) -> float:
        """How late a wave comes out. Holding a sample delays it, and a mean is dated by its first tick."""
        return DELAY / SAMPLE_RATE + 0.5 / hz - 0.5 / SAMPLE_RATE

    @property
    def timing_contract(self) -> TimingContract:
        return self.timing_contract_at(self.sample_hz)

    @classmethod
    def timing_contract_at(cls, hz: float) -> TimingContract:
        """While `rate` is that of `hz`. No sample is stored, so the slowest one sets the pace."""
        ticks = math.ceil(TICK_RATE / cls.rate_word(hz))
        outputs = FIRST_OUTPUT_CYCLES + FURTHER_OUTPUT_CYCLES * ((ticks - 1) // TICKS)
        return TimingContract.every_word(hz, SAMPLE_CYCLES + ticks + outputs)


_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("baseline", "settled", "gain", "on_rail")),
        *((name, np.int64) for name in ("ahead", "ticks", "total", "lead_off", "unclipped", "clipped_for")),
        *((name, np.int64) for name in ("usual", "to_blank", "kept")),
        ("window", np.int64, WINDOW),
        ("taps", np.int64, (len(SECTIONS), 2)),
    ]
)


@compiled(inline="always")
def _centre(state: Any, sample: int, gain: int, lead_off: int, shift: int) -> int:
    """The sample in codes, less the baseline."""
    level = sample * gain >> GAIN_FRACTION
    if not state.settled:
        state.baseline = level << shift
    # These move the offset, which would take the baseline seconds to follow. The first sample sets the gain.
    upset = lead_off or (state.settled and gain != state.gain)
    state.settled, state.gain = not upset, gain
    half, limit = 1 << (LEVEL_BITS - 1), 1 << (SIGNAL_BITS - 1)
    distance = ((level - (state.baseline >> shift) + half) & (2 * half - 1)) - half
    return 0 if upset else min(max(distance, -limit), limit - 1)


@compiled(inline="always")
def _blank(state: Any, mean: int) -> int:
    """The next sample to leave the window, or the last one before a pulse. Then `mean` enters."""
    w = state.window
    sign = -1 if 2 * w[4] < w[2] + w[6] else 1
    rise, fall = sign * (w[4] - w[6]), sign * (w[4] - w[2])
    curvature = rise + fall
    fourfold = state.usual >> (USUAL_SHIFT - FOURFOLD_SHIFT)
    stands_out = curvature > fourfold + PULSE_FLOOR
    two_sided = max(rise, fall) < SIDE_RATIO * min(rise, fall)
    narrow = max(sign * (w[2] - w[0]), sign * (w[6] - w[8])) << SKIRT_SHIFT < curvature
    # The R wave of an infant is as narrow as that, but has two shoulders, or a Q wave before it.
    sheer = min(sign * (w[3] - w[2]), sign * (w[5] - w[6])) << SKIRT_SHIFT < curvature
    sudden = sign * (w[8] - w[6]) << SKIRT_SHIFT <= curvature
    no_beat = (sheer and sudden) or curvature > TALLEST_BEAT
    state.usual += min(curvature, fourfold + USUAL_MARGIN) - (state.usual >> USUAL_SHIFT)
    if stands_out and two_sided and narrow and no_beat:
        state.to_blank = BLANKED
    if state.to_blank:
        state.to_blank -= 1
    else:
        state.kept = w[WINDOW // 2 + BLANKED // 2]
    for n in range(WINDOW - 1, 0, -1):
        w[n] = w[n - 1]
    w[0] = mean
    return int(state.kept)


@compiled(inline="always")
def _filter(state: Any, value: int) -> int:
    for n, (outer, middle, shift) in enumerate(SECTIONS):
        last, before = state.taps[n, 0], state.taps[n, 1]
        state.taps[n, 0], state.taps[n, 1] = value, last
        value = (outer * (value + before) + middle * last) >> shift
    return value


@compiled(inline="always")
def _limit(state: Any, value: int) -> int:
    """The code. Clipping at the input puts it on a rail, and a long stay there restarts the baseline."""
    code = min(max(value + BIAS, 0), ADC_MAX)
    state.clipped_for = 0 if state.unclipped else state.clipped_for + 1
    if state.clipped_for >= CLIP_RUN:
        code = 0 if value + BIAS < 0 else ADC_MAX
    state.on_rail = 0 if 0 <= value + BIAS <= ADC_MAX else state.on_rail + 1
    if state.on_rail == RAIL_RUN:
        state.settled = state.on_rail = 0
    return code


@compiled()
def _convert(words: Words, rates: Ints, states: Any, room: int, low: int, high: int, shift: int) -> Ints:
    """Resample by area: each tick adds up the sample that is held at its time.

    A row for each code: the code, its lead-off flag, and the number of the sample that completes it.
    """
    state, result, count = states[0], np.empty((room, 3), dtype=np.int64), 0
    for n, word in enumerate(words):
        sample, lead_off, clipped, gain = word.sample, word.lead_off, word.clipped, word.gain
        centred = _centre(state, sample, gain, lead_off, shift)
        state.ahead += TICK_RATE
        while state.ahead > 0:
            ticks = min(-(-state.ahead // rates[n]), TICKS - state.ticks)
            state.ahead -= ticks * rates[n]
            state.ticks += ticks
            state.total += ticks * centred
            state.lead_off |= lead_off
            state.unclipped |= not clipped and low < sample < high
            if state.ticks == TICKS:
                kept = _blank(state, state.total >> TICK_SHIFT)
                state.baseline += kept
                result[count, 0], result[count, 1] = _limit(state, _filter(state, kept)), state.lead_off
                result[count, 2] = n
                state.ticks = state.total = state.lead_off = state.unclipped = 0
                count += 1
    return result[:count]


class DigitalFrontEndModel(Model[DigitalFrontEndParams]):
    completed_by: Ints
    """For each code of the last call, the place in that call of the sample that completed it."""

    def __init__(self, params: DigitalFrontEndParams) -> None:
        super().__init__(params)
        self._state = np.zeros(1, dtype=_STATE)

    def _advance(self, table: Ints) -> Words:
        p, words = self.params, self.params.i.from_table(table)
        rates = words["rate"] + SLOWEST_RATE * (words["rate"] < SLOWEST_RATE)
        room = int((TICK_RATE // rates + 1).sum()) // TICKS + 1
        sample = p.i["sample"]
        rows = _convert(words, rates, self._state, room, sample.low, sample.high, p.baseline_shift)
        code, lead_off, self.completed_by = rows.T
        return p.o.words(code=code, lead_off=lead_off)
