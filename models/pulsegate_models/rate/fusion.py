"""Fusion: the rate of the recent beats, shown only while a small network finds it likely to be right.

The network weighs the number of beats, their mean, longest and shortest interval, their spread, the wait since the
last, and the means and extremes of what the detector says of them. The correlator's quality counts as support if its
rate is within a sixteenth of the beats', and as dissent if not; it is 0 without a correlator. Beats with a mean
`unlike` of 50 or more get a quality of 0 without the network.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..dsp.network import Network, evaluate, log_scale
from ..errors import InputError
from ..signals import BPM, BPM_FRACTION, QUALITY, READING, SAMPLE_RATE, STATE, State
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Quantity, Words, flag
from .beats import REPORT
from .weights import QUALITY_NETWORK

MAX_BEATS = 64
"""Beats that are remembered: more than the detector can find in 8 s."""
BEATS_TO_START = 3
"""The fewest beats in the window with which a rate may appear."""
AGREEMENT_SHIFT = 4
"""The correlator agrees within a sixteenth."""
RATE_DIVIDEND = 60 * SAMPLE_RATE << BPM_FRACTION
USUAL_LATENCY = 70
"""Samples by which a report follows its beat. A wait no longer than this says nothing."""
LEAST_WAIT_LOG = -8
"""Waits shorter than the mean interval by more than this, half an octave, are all alike."""
PERIOD_SHIFT = 1
"""The network is told half of the correlator's quality."""
IRREGULARITY_ONE, MOST_IRREGULAR = 128, 64
"""Irregularity is the mean distance of the intervals from their mean, over that mean."""
NOTHING_ALIKE = 50
"""Beats whose mean `unlike` is this high are random noise, whatever the network would say."""
FULL_QUALITY, EVEN_ODDS = 100, 52
"""The network gives what the quality has over that of a rate which is as likely wrong as right."""
_FASTEST = BPM.high

MEASURES = ("unlike", "clutter", "certainty", "height", "sharpness", "rival")
"""What is kept of each beat, besides its time."""
MEANS = ("unlike", "clutter", "certainty", "rival")
LEAST = ("unlike", "certainty", "height")
MOST = ("clutter", "sharpness", "rival")
INPUTS = (
    "count",
    "mean_interval",
    "longest",
    "shortest",
    "irregularity",
    "wait",
    "clearance",
    "faded",
    "period_agrees",
    "period_differs",
    *(f"mean_{name}" for name in MEANS),
    *(f"least_{name}" for name in LEAST),
    *(f"most_{name}" for name in MOST),
)
"""What the network is told of the window. Times are on `log_scale`, and all but the first over the mean."""
_MEAN_UNLIKE = INPUTS.index("mean_unlike")
_MEANS, _LEAST, _MOST = (tuple(map(MEASURES.index, names)) for names in (MEANS, LEAST, MOST))


@dataclass(frozen=True, kw_only=True)
class FusionParams(StreamParams):
    window: int = 8 * SAMPLE_RATE - 12
    """Samples at 200 Hz whose beats give the rate. The default is 8 s, less the front end's delay."""
    silence: int = 780
    """Samples at 200 Hz without a beat, after which the state is no signal."""
    show_from: int = 78
    """Least quality at which a rate appears, in hundredths."""
    hide_below: int = 57
    """Quality below which a shown rate is withheld, in hundredths."""
    tunable: bool = False
    """Whether `show_from` and `hide_below` are inputs, of which the parameters give the defaults."""

    def check(self) -> None:
        self.require_choice("tunable", (False, True))
        self.require_range("window", 400, 2400)
        self.require_range("silence", 200, 2400)
        self.require_range("show_from", 1, 100)
        self.require_range("hide_below", 1, 100)
        if self.hide_below > self.show_from:
            raise InputError(f"hide_below ({self.hide_below}) must not be above show_from ({self.show_from})")

    @property
    def tuning(self) -> Layout:
        """The settings among the fields of `i`."""
        if not self.tunable:
            return Layout()

        def threshold(name: str, meaning: str) -> Field:
            return Field(
                FULL_QUALITY.bit_length(),
                f"{meaning}, in hundredths, 0 to {FULL_QUALITY}",
                setting=getattr(self, name),
                quantity=Quantity(name, "hundredths", 0, FULL_QUALITY),
            )

        return Layout(
            show_from=threshold("show_from", "least quality at which a rate appears"),
            hide_below=threshold("hide_below", "quality below which a shown rate is withheld"),
        )

    @property
    def i(self) -> Layout:
        return Layout(
            **{name: REPORT[name] for name in ("found", "ago", *MEASURES, "clearance", "faded")},
            due=flag("give a reading now, with the fields below"),
            bpm=Field(BPM.bits, "the correlator's rate"),
            quality=Field(QUALITY.bits, "the correlator's quality"),
            state=Field(STATE.bits, "the state from the `watch` core"),
            **self.tuning,
        )

    @property
    def o(self) -> Layout:
        return READING

    @property
    def latency(self) -> int:
        return 13_000

    @property
    def timing_contract(self) -> TimingContract:
        """Alone it stores no report, so its slowest one counts. The estimator puts a queue before it."""
        return TimingContract.every_word(SAMPLE_RATE, self.latency)


_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("now", "newest", "count", "shown", "clearance", "faded")),
        ("times", np.int64, MAX_BEATS),
        ("measures", np.int64, (MAX_BEATS, len(MEASURES))),
        ("inputs", np.int64, len(INPUTS)),
    ]
)


@compiled()
def _describe(s: Any, kept: Ints, bpm: int, other_bpm: int, other_quality: int) -> None:
    """The network's inputs, from the beats in these places, which are oldest first."""
    times, measures = s.times[kept], s.measures[kept]
    intervals, count = np.diff(times), len(kept)
    mean = (times[-1] - times[0]) // (count - 1)
    mean_log = log_scale(mean)
    period = min(other_quality, FULL_QUALITY) >> PERIOD_SHIFT
    agrees = abs(other_bpm - bpm) < bpm >> AGREEMENT_SHIFT
    s.inputs[:_MEAN_UNLIKE] = (
        count,
        mean_log,
        log_scale(intervals.max()) - mean_log,
        log_scale(max(intervals.min(), 0)) - mean_log,
        min(np.abs(intervals - mean).sum() * IRREGULARITY_ONE // (times[-1] - times[0]), MOST_IRREGULAR),
        max(log_scale(max(s.now - times[-1] - USUAL_LATENCY, 0)) - mean_log, LEAST_WAIT_LOG),
        s.clearance,
        s.faded,
        period if agrees else 0,
        0 if agrees else period,
    )
    means = [measures[:, n].sum() // count for n in _MEANS]
    s.inputs[_MEAN_UNLIKE:] = (
        means + [measures[:, n].min() for n in _LEAST] + [measures[:, n].max() for n in _MOST]
    )


@compiled()
def _estimate(s: Any, network: Ints, window: int, other_bpm: int, other_quality: int) -> tuple[int, int]:
    """Rate and quality, or zeros without two beats."""
    while s.count and s.now - s.times[(s.newest - s.count + 1) % MAX_BEATS] >= window:
        s.count -= 1
    kept = np.arange(s.newest - s.count + 1, s.newest + 1) % MAX_BEATS
    span = s.times[kept[-1]] - s.times[kept[0]] if s.count else 0
    if span <= 0:
        return 0, 0
    bpm = min(RATE_DIVIDEND * (s.count - 1) // span, _FASTEST)
    _describe(s, kept, bpm, other_bpm, other_quality)
    if s.inputs[_MEAN_UNLIKE] >= NOTHING_ALIKE:
        return bpm, 0
    return bpm, min(max(EVEN_ODDS + evaluate(network, s.inputs), 0), FULL_QUALITY)


@compiled()
def _fuse(
    words: Words,
    measures: Ints,
    state: np.ndarray,
    network: Ints,
    window: int,
    silence: int,
    show_from: Ints,
    hide_below: Ints,
) -> Ints:
    """A row for each reading: rate, quality, state and the network's inputs. `measures` has a row for each beat."""
    s, beats = state[0], 0
    rows, given = np.empty((words["due"].sum(), 3 + len(s.inputs)), dtype=np.int64), 0
    for n, word in enumerate(words):
        if word.found:
            s.newest, s.count = (s.newest + 1) % MAX_BEATS, min(s.count + 1, MAX_BEATS)
            s.times[s.newest], s.clearance, s.faded = s.now - word.ago, word.clearance, word.faded
            s.measures[s.newest] = measures[beats]
            beats += 1
        if word.due:
            watched = word.state
            bpm, quality = _estimate(s, network, window, word.bpm, word.quality)
            if watched != State.GOOD.value:
                outcome = watched
            elif not bpm or s.now - s.times[s.newest] >= silence:
                outcome = State.NO_SIGNAL.value
            elif (s.shown and quality >= hide_below[n]) or (
                quality >= show_from[n] and s.count >= BEATS_TO_START
            ):
                outcome = State.GOOD.value
            else:
                outcome = State.NOISY.value
            s.shown = outcome == State.GOOD.value
            rows[given, :3], rows[given, 3:] = (bpm, quality, outcome), s.inputs
            given += 1
        s.now += 1
    return rows


class FusionModel(Model[FusionParams]):
    judgements: Ints
    """For training: the network's inputs at each reading of the last call."""

    def __init__(self, params: FusionParams, network: Network = QUALITY_NETWORK) -> None:
        super().__init__(params)
        self._network, self._state = network, np.zeros(1, dtype=_STATE)

    def _advance(self, table: Ints) -> Words:
        p = self.params
        show_from = p.i.column(table, "show_from", otherwise=p.show_from)
        hide_below = p.i.column(table, "hide_below", otherwise=p.hide_below)
        words = p.i.from_table(table)
        beats = words[words["found"] != 0]
        measures = np.column_stack([beats[name] for name in MEASURES])
        rows = _fuse(
            words, measures, self._state, self._network.table, p.window, p.silence, show_from, hide_below
        )
        readings, self.judgements = np.hsplit(rows, [len(READING)])
        return p.o.from_rows(readings, "bpm", "quality", "state")
