"""Beat detector: each peak of the envelope is measured, and a small network says whether it is a beat.

1. A peak of the envelope is judged once nothing higher has followed for 195 ms, the refractory time. One under 40 % of
   the usual height waits 320 ms, so that a P wave gives way to its QRS. The peak's height is called its slope.
2. The R peak is the sample within 50 ms that stands out most from those 30 ms either side. That height is its
   amplitude.
3. Its shape, 16 points over 160 ms less their mean, is compared with the last four beats.
4. The network weighs slope, amplitude and width against their usual values, the times since the last beat and peak,
   the distances between shapes, and the outline from 120 ms before the R peak to 265 ms after it. The outline tells a
   QRS complex from a P or T wave, a step and a pacing pulse, even with no beat to compare. Its score is the log odds.
5. Odds of about 2 to 1 make a beat at once. If none has come at 5/4 of the usual interval, the search-back takes the
   best peak since the last beat, provided that its odds are at least 3 to 5.
6. Clutter grows with each close call since the last beat, and with a background above an eighth of the usual slope.

Times are in samples at 200 Hz. A name that ends in `_log`, and every input of the network, is on `log_scale`, so that
the network weighs ratios without dividing.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..dsp.network import Network, evaluate, log_scale
from ..signals import CLEANED, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .envelope import EnvelopeParams
from .weights import BEAT_NETWORK

REFRACTORY = 39
"""A peak of the envelope is judged once nothing higher has followed for this long: 300 bpm."""
WEAK_REFRACTORY, WEAK_LOG = 64, 22
"""A peak this far under the usual beat waits this long, so that a P wave gives way to its QRS."""
SETTLED, MARGIN_SHIFT = 18, 4
"""A peak of this age gives way only to one higher by half the background. Else a run of like waves is never judged."""
SEARCH = 10
"""The extreme is looked for this far either side of where the envelope puts it."""
FLANK = 6
"""An extreme's amplitude is measured against the samples this far either side: 30 ms."""
HISTORY = 128
"""Samples that are kept: enough to reach back to the shape of a weak peak."""
SHAPE_POINTS, SHAPE_STEP, TEMPLATES = 16, 2, 4
"""A shape is so many samples, so far apart. Those of the last few beats are kept as templates."""
BENDS = {"tip": 1, "sharpness": 2}
"""Of the outline: how far the R peak stands out from the two samples at this distance."""
RISES = {
    "p_wave": (-24, -12),
    "onset": (-12, -6),
    "tip_lean": (-2, 2),
    "lean": (-4, 4),
    "step": (-14, 16),
    "early_t_wave": (26, 38),
    "late_t_wave": (38, 53),
}
"""Of the outline: how far the signal rises from one sample to another, which are counted from the R peak."""
OUTLINE_LOG = 96
"""The outline is turned so that the R peak points up. A part as large as its amplitude is this, and 1/64 of it is 0."""
FARTHEST_SIZES = 2
"""A distance from a template counts for at most this many times the shape's own size."""
STALL = 400
"""After this long without a beat the next one counts for half of the usual slope, not an eighth."""
LOST = 1000
"""After this long without a beat, the time since it is no longer counted."""
LONGEST_GAP, GAP_MASK = 200, (1 << 19) - 1
"""A peak further than this from the one before is not told from one this far. The gap is counted in 19 bits."""
LARGE_LOG = 112
"""Amplitudes above this, 0.65 mV, are all alike to the network."""
NO_P_WAVE_LOG, FADED_SLACK = 92, 8
"""An amplitude of 0.28 mV is too much for a P wave. Such a peak brings the tallest slope this near the usual."""
MEAN_SHIFT, REJECTED_SHIFT = 3, 2
"""A usual value has three fraction bits. It moves an eighth of the way, or a quarter for rejected peaks."""
FIRST_VALUES = {
    "interval": 200,
    "interval_log": 73,
    "usual_slope": 80 << MEAN_SHIFT,
    "rejected_slope": 40 << MEAN_SHIFT,
    "usual_width": 72 << MEAN_SHIFT,
    "usual_sharpness": 96 << MEAN_SHIFT,
    "usual_from_nearest": 0,
    "tall_slope": 0,
    "last_amplitude_log": 0,
}
"""What is expected before a heart has been learned: a 1 mV beat each second."""

SCORE_ONE = 8
"""The network's score is the log of the odds on a beat, times this."""
BEAT_SCORE = 5
"""A peak that scores above this is a beat at once."""
SEARCH_BACK_SCORE, OVERDUE_EIGHTHS, EIGHTHS_SHIFT = -5, 10, 3
"""The best other peak above this score is taken if no beat has come in so many eighths of the usual interval."""

SURE_SCORE = 32
"""A score nearer to 0 than this is a close call, and adds what it lacks to the next beat's clutter."""
BACKGROUND_EVERY, BACKGROUND_SHIFT = 4, 3
"""At every fourth sample, the background moves an eighth of the way to the level."""
BACKGROUND_LIMIT, BACKGROUND_RISE = 2047, 64
"""The highest level that it follows. A step up is limited by its own height plus the rise, which lifts it off 0."""
CLEAR_LOG, UNCLEAR_SHIFT = 48, 1
"""Beats that stand less clear of the background than this add half of what they lack to their clutter."""
UNLIKE_MAX, CLUTTER_MAX, CERTAINTY_MAX, RIVAL_MAX, SHARPNESS_MAX = 64, 128, 64, 64, 127
EQUAL_RIVAL, SAME_SIDE = 48, 32

INPUTS = (
    "slope_over_usual",
    "slope_over_rejected",
    "slope_over_previous",
    "slope_over_tall",
    "slope_over_background",
    "fall",
    "amplitude",
    "amplitude_over_slope",
    "amplitude_over_last",
    "width_over_usual",
    "usual_width",
    "elapsed",
    "elapsed_over_usual",
    "since_previous",
    "previous_score",
    "from_nearest",
    "from_last",
    "usual_from_nearest",
    "same_side",
    "sharpness_over_usual",
    *BENDS,
    *RISES,
)
"""What the network is told of a peak. `previous` is the peak before, and `last` the last beat.

`tall` is the highest that the usual slope has been. It sinks by an octave in 128 certain beats and not at all without
them, so P waves that are left alone stay small beside it.
"""
_OUTLINE_AT, _SHARPNESS = INPUTS.index("tip"), INPUTS.index("sharpness")
_BENDS, _RISES = tuple(BENDS.values()), tuple(RISES.values())

INTERVAL = Field(11, "time since the R peak before, in steps of 5 ms; 0 if there was none for 5 s")
_TIME = (
    "time of the R peak, in steps of 5 ms from 0 at the first sample after reset. "
    "The word comes about 0.3 s after the peak, or later for a beat that is found by searching back"
)
BEAT = Layout(time=Field(32, _TIME), rr=INTERVAL)
REPORT = Layout(
    found=flag("a beat was found at this sample; otherwise the other fields keep their values"),
    ago=Field(11, "samples from the R peak to this one"),
    rr=INTERVAL,
    unlike=Field(
        7, f"difference in shape from the most similar recent beat: 0 the same, {UNLIKE_MAX} nothing alike"
    ),
    clutter=Field(8, f"noise round the beat: 0 none, up to {CLUTTER_MAX}"),
    clearance=Field(9, "the usual beat's signal-to-noise ratio, in sixteenths of an octave", signed=True),
    certainty=Field(7, f"the log of the odds on a beat, in eighths, from 0 to {CERTAINTY_MAX}"),
    height=Field(8, "of the R peak, in sixteenths of an octave: about 120 is a millivolt"),
    sharpness=Field(7, f"of the R peak: about 60 for a P wave, and up to {SHARPNESS_MAX} for a spike"),
    rival=Field(
        7,
        f"the steepest peak rejected since the beat before, in sixteenths of an octave: {EQUAL_RIVAL} is as steep as "
        f"this beat, from 0 to {RIVAL_MAX}",
    ),
    faded=Field(8, "how far the usual beat has shrunk from its tallest, in sixteenths of an octave"),
)


@dataclass(frozen=True, kw_only=True)
class BeatDetectorParams(StreamParams):
    least_amplitude: int = 72
    """A smaller peak is no beat. In quarter codes: 72 is 0.046 mV."""
    delay: int = EnvelopeParams().delay
    """Samples by which `level` lags `cleaned`."""
    tunable: bool = False
    """Whether `least_amplitude` is an input, of which the parameter gives the default."""

    def check(self) -> None:
        self.require_choice("tunable", (False, True))
        self.require_range("least_amplitude", 1, CLEANED.high)
        self.require_range("delay", SEARCH, HISTORY - WEAK_REFRACTORY - SEARCH - SHAPE_POINTS - 1)

    @property
    def tuning(self) -> Layout:
        """The settings among the fields of `i`."""
        meaning = "a smaller peak is no beat; in quarter codes, of which 1,573 make a millivolt"
        least_amplitude = Field(CLEANED.bits - 1, meaning, setting=self.least_amplitude)
        return Layout(least_amplitude=least_amplitude) if self.tunable else Layout()

    @property
    def i(self) -> Layout:
        return Layout(**EnvelopeParams().o, **self.tuning)

    @property
    def o(self) -> Layout:
        return REPORT

    @property
    def taps_out(self) -> dict[str, Layout]:
        return {"beat": BEAT}

    @property
    def latency(self) -> int:
        return 5000

    @property
    def mean_cycles(self) -> int:
        """For a sample, over a stretch in which a peak is judged as often as can be."""
        return 163

    @property
    def timing_contract(self) -> TimingContract:
        """Alone it stores no sample, so its slowest one counts. The estimator puts a queue before it."""
        return TimingContract.every_word(SAMPLE_RATE, self.latency)


def _integers(names: str) -> list[tuple[str, type]]:
    return [(name, np.int64) for name in names.split()]


_REPORT = np.dtype(_integers(" ".join(REPORT)))
_FIRST = np.array([tuple(FIRST_VALUES.values())], dtype=_integers(" ".join(FIRST_VALUES)))
_PEAK = np.dtype(
    _integers(
        "score height elapsed offset slope_log amplitude_log size size_log nearest from_nearest side sharpness"
    )
)
_STATE = np.dtype(
    [
        *_integers("now level background since interval interval_log close_calls"),
        *_integers("peak age previous_time previous_slope_log previous_score rival"),
        *_integers("usual_slope tall_slope rejected_slope usual_width usual_sharpness usual_from_nearest"),
        *_integers("last_amplitude_log last_offset last_side slot has_best"),
        ("candidate", _PEAK),
        ("best", _PEAK),
        ("history", np.int64, HISTORY),
        ("shape", np.int64, SHAPE_POINTS),
        ("templates", np.int64, (TEMPLATES, SHAPE_POINTS)),
        ("inputs", np.int64, len(INPUTS)),
        ("report", _REPORT),
    ]
)
JUDGEMENT = ("peak_time", "extreme_time", "height", "score", *INPUTS)
"""The columns of `BeatDetectorModel.judgements`."""


@compiled(inline="always")
def _past(s: Any, ago: int) -> int:
    return s.history[(s.now - ago) & (HISTORY - 1)]


@compiled(inline="always")
def _follow_background(s: Any, level: int) -> None:
    """Rising by at most a fixed share a step, it stays near the level between the beats."""
    step = (min(level, BACKGROUND_LIMIT) << MEAN_SHIFT) - s.background
    s.background += min(step, s.background + BACKGROUND_RISE) >> BACKGROUND_SHIFT


@compiled(inline="always")
def _follow_peak(s: Any, level: int) -> bool:
    """Whether the peak has stood long enough to be judged."""
    bar = s.peak + (s.background >> MARGIN_SHIFT if s.age >= SETTLED else 0)
    rising, s.level = level > s.level, level
    if rising and level > bar:
        s.peak, s.age = level, 0
    elif s.peak:
        s.age += 1
    if s.age == REFRACTORY:
        return log_scale(s.peak) >= (s.usual_slope >> MEAN_SHIFT) - WEAK_LOG
    return s.age == WEAK_REFRACTORY


@compiled(inline="always")
def _over_flanks(s: Any, ago: int) -> int:
    return _past(s, ago) - ((_past(s, ago + FLANK) + _past(s, ago - FLANK)) >> 1)


@compiled()
def _extreme(s: Any, around: int) -> tuple[int, int]:
    """The sample that stands out most from its flanks: its amplitude, and how long ago it was."""
    amplitude, found = -1, 0
    for ago in range(around + SEARCH, around - SEARCH - 1, -1):
        height = abs(_over_flanks(s, ago))
        if height > amplitude:
            amplitude, found = height, ago
    return amplitude, found


@compiled()
def _take_shape(s: Any, ago: int) -> int:
    """The signal round a sample, less its mean. Gives its size: the sum of magnitudes, and 1."""
    for point in range(SHAPE_POINTS):
        s.shape[point] = _past(s, ago + (SHAPE_POINTS // 2 - point) * SHAPE_STEP)
    mean, size = s.shape.sum() // SHAPE_POINTS, 1
    for point in range(SHAPE_POINTS):
        s.shape[point] -= mean
        size += abs(s.shape[point])
    return size


@compiled()
def _distance(s: Any, template: int) -> int:
    total = 0
    for point in range(SHAPE_POINTS):
        total += abs(s.shape[point] - s.templates[template, point])
    return total


@compiled()
def _take_outline(s: Any, ago: int) -> None:
    parts, c = s.inputs[_OUTLINE_AT:], s.candidate
    c.side = -1 if _over_flanks(s, ago) < 0 else 1
    for n, reach in enumerate(_BENDS):
        parts[n] = 2 * _past(s, ago) - _past(s, ago + reach) - _past(s, ago - reach)
    for n, (start, end) in enumerate(_RISES):
        parts[len(_BENDS) + n] = _past(s, ago - end) - _past(s, ago - start)
    for n, part in enumerate(parts):
        size = max(log_scale(abs(part)) - c.amplitude_log + OUTLINE_LOG, 0)
        parts[n] = -size if c.side * part < 0 else size
    c.sharpness = min(max(s.inputs[_SHARPNESS], 0), SHARPNESS_MAX)


@compiled()
def _measure(s: Any, amplitude: int, ago: int) -> None:
    """Describe the peak as the candidate, and as the network's inputs."""
    c = s.candidate
    c.height, c.elapsed, c.offset = s.peak, s.since - s.age, ago - s.age
    c.size = c.nearest = _take_shape(s, ago)
    for template in range(TEMPLATES):
        c.nearest = min(c.nearest, _distance(s, template))
    c.amplitude_log, c.size_log = log_scale(amplitude), log_scale(c.size)
    c.from_nearest = log_scale(c.nearest) - c.size_log
    elapsed_log, usual_width = log_scale(c.elapsed), s.usual_width >> MEAN_SHIFT
    _take_outline(s, ago)
    s.inputs[:_OUTLINE_AT] = (
        c.slope_log - (s.usual_slope >> MEAN_SHIFT),
        c.slope_log - (s.rejected_slope >> MEAN_SHIFT),
        c.slope_log - s.previous_slope_log,
        min(c.slope_log - (s.tall_slope >> MEAN_SHIFT), 0),
        c.slope_log - log_scale(s.background >> MEAN_SHIFT),
        c.slope_log - log_scale(s.level),
        min(c.amplitude_log, LARGE_LOG),
        c.amplitude_log - c.slope_log,
        c.amplitude_log - s.last_amplitude_log,
        c.size_log - c.slope_log - usual_width,
        usual_width,
        elapsed_log,
        elapsed_log - s.interval_log,
        log_scale(min((s.now - s.age - s.previous_time) & GAP_MASK, LONGEST_GAP)),
        s.previous_score,
        c.from_nearest,
        log_scale(min(_distance(s, s.slot), FARTHEST_SIZES * c.size)) - c.size_log,
        s.usual_from_nearest >> MEAN_SHIFT,
        SAME_SIDE * (c.side == s.last_side),
        c.sharpness - (s.usual_sharpness >> MEAN_SHIFT),
    )


@compiled()
def _expect_any_heart(s: Any) -> None:
    first = _FIRST[0]
    s.interval, s.interval_log, s.last_amplitude_log = (
        first.interval,
        first.interval_log,
        first.last_amplitude_log,
    )
    s.usual_slope, s.rejected_slope, s.tall_slope = first.usual_slope, first.rejected_slope, first.tall_slope
    s.usual_width, s.usual_sharpness = first.usual_width, first.usual_sharpness
    s.usual_from_nearest = first.usual_from_nearest


@compiled(inline="always")
def _forget_giants(s: Any) -> None:
    """Else artefacts that were taken for beats would dwarf the heart for ever. After 5 s with none, all starts anew."""
    if s.since == LOST and s.tall_slope:
        _expect_any_heart(s)
    s.tall_slope = min(s.tall_slope, s.usual_slope + (FADED_SLACK << MEAN_SHIFT))


@compiled()
def _judge(s: Any, network: Ints, delay: int, least_amplitude: int) -> tuple[bool, bool]:
    """Whether the peak was large enough to be scored, and whether it is a beat."""
    c = s.candidate
    amplitude, ago = _extreme(s, s.age + delay)
    c.slope_log, c.score, is_large = log_scale(s.peak), -SURE_SCORE, amplitude >= least_amplitude
    if is_large:
        _measure(s, amplitude, ago)
        c.score = evaluate(network, s.inputs)
        s.close_calls = min(s.close_calls + max(SURE_SCORE - abs(c.score), 0), CLUTTER_MAX)
        if c.score > (s.best.score if s.has_best else SEARCH_BACK_SCORE):
            s.best, s.has_best = c, 1
        if c.score > 0:
            s.slot = (s.slot + 1) % TEMPLATES
            s.templates[s.slot][:] = s.shape
        if c.amplitude_log >= NO_P_WAVE_LOG:
            _forget_giants(s)
    s.previous_score = min(max(c.score, -SURE_SCORE), SURE_SCORE)
    if c.score <= 0:
        s.rival = max(s.rival, c.slope_log)
        s.rejected_slope += ((c.slope_log << MEAN_SHIFT) - s.rejected_slope) >> REJECTED_SHIFT
    s.previous_slope_log, s.previous_time = c.slope_log, s.now - s.age
    s.peak = s.age = 0
    return is_large, c.score > BEAT_SCORE


@compiled(inline="always")
def _is_overdue(s: Any) -> bool:
    """Whether a beat is so late that the best rejected peak is taken for it, with no higher one in sight."""
    overdue = REFRACTORY + (OVERDUE_EIGHTHS * s.interval >> EIGHTHS_SHIFT) < s.since < LOST
    return s.has_best and overdue and s.best.height >= s.peak


@compiled()
def _accept(s: Any) -> None:
    """Learn from the best peak, and report it. Its `offset` runs from the R peak to the envelope's."""
    beat = s.best
    if s.since > STALL:
        s.usual_slope = (s.usual_slope + (beat.slope_log << MEAN_SHIFT)) >> 1
    else:
        s.usual_slope += beat.slope_log - (s.usual_slope >> MEAN_SHIFT)
    s.usual_width += beat.size_log - beat.slope_log - (s.usual_width >> MEAN_SHIFT)
    s.tall_slope = max(s.tall_slope - (beat.score >= CERTAINTY_MAX), s.usual_slope)
    s.usual_sharpness += beat.sharpness - (s.usual_sharpness >> MEAN_SHIFT)
    s.usual_from_nearest += beat.from_nearest - (s.usual_from_nearest >> MEAN_SHIFT)
    s.interval += (min(beat.elapsed, STALL) - s.interval) >> MEAN_SHIFT
    s.interval_log = log_scale(s.interval)

    rr = beat.elapsed - beat.offset + s.last_offset if s.since < LOST else 0
    s.since -= beat.elapsed
    clearance = (s.usual_slope >> MEAN_SHIFT) - log_scale(s.background >> MEAN_SHIFT)
    clutter = min(s.close_calls + (max(CLEAR_LOG - clearance, 0) >> UNCLEAR_SHIFT), CLUTTER_MAX)
    report = s.report
    report.found, report.ago, report.rr = 1, s.since + beat.offset, rr
    report.unlike = beat.nearest * UNLIKE_MAX // beat.size
    report.clutter, report.clearance = clutter, clearance
    report.certainty = min(max(beat.score, 0), CERTAINTY_MAX)
    report.height, report.sharpness = beat.amplitude_log, beat.sharpness
    report.rival = min(max(s.rival - beat.slope_log + EQUAL_RIVAL, 0), RIVAL_MAX)
    report.faded = (s.tall_slope - s.usual_slope) >> MEAN_SHIFT
    s.last_amplitude_log, s.last_offset, s.last_side = beat.amplitude_log, beat.offset, beat.side
    s.close_calls = s.has_best = s.rival = 0


@compiled()
def _detect(
    samples: Words, state: np.ndarray, network: Ints, delay: int, least_amplitude: Ints
) -> tuple[Words, Ints]:
    s = state[0]
    reports = np.empty(len(samples), dtype=_REPORT)
    judgements, judged = np.empty((len(samples) // REFRACTORY + 1, 4 + len(s.inputs)), dtype=np.int64), 0
    for n, sample in enumerate(samples):
        cleaned, level = sample.cleaned, sample.level
        s.now += 1
        s.history[s.now & (HISTORY - 1)] = cleaned
        s.since, s.report.found = min(s.since + 1, LOST), 0
        if not s.now & (BACKGROUND_EVERY - 1):
            _follow_background(s, level)
        is_beat = False
        if _follow_peak(s, level):
            is_scored, is_beat = _judge(s, network, delay, least_amplitude[n])
            if is_scored:
                c, time = s.candidate, s.previous_time - 1
                judgements[judged, :4] = (time - delay, time - c.offset, c.height, c.score)
                judgements[judged, 4:] = s.inputs
                judged += 1
        if is_beat or _is_overdue(s):
            _accept(s)
        reports[n] = s.report
    return reports, judgements[:judged]


class BeatDetectorModel(Model[BeatDetectorParams]):
    judgements: Ints
    """For training: a row for each peak that the last call scored."""

    def __init__(self, params: BeatDetectorParams, network: Network = BEAT_NETWORK) -> None:
        super().__init__(params)
        self._network, self._state = network, np.zeros(1, dtype=_STATE)
        for name, value in (FIRST_VALUES | {"since": LOST}).items():
            self._state[name] = value

    def _advance(self, table: Ints) -> dict[str, Words]:
        p, first = self.params, int(self._state["now"][0])
        least_amplitude = p.i.column(table, "least_amplitude", otherwise=p.least_amplitude)
        samples = EnvelopeParams().o.select(p.i.from_table(table))
        reports, self.judgements = _detect(
            samples, self._state, self._network.table, p.delay, least_amplitude
        )
        found = np.flatnonzero(reports["found"])
        time = (first + found - reports["ago"][found]) & BEAT["time"].high
        return {"o": reports, "beat": BEAT.words(time=time, rr=reports["rr"][found])}
