"""The `rhythm` core: it follows the signal and the detector's beats, and gives its findings one by one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..dsp.network import Network, log_scale
from ..errors import InputError
from ..signals import CLEANED, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Quantity, Words, flag
from . import atria, events, labels, variability, ventricles, weights
from .events import Evidence, forget_evidence, give_changes, put, weigh
from .faults import FAULT, Fault
from .labels import HISTORY, MEAN_SHIFT
from .words import (
    FINDING,
    FINDING_RECORD,
    FLAGS,
    JUDGEMENT,
    LABEL,
    SHARED_STATE,
    SOURCES,
    STREAMS,
    TICK,
    Event,
    Kind,
    Label,
    Sum,
    give,
    integers,
    note_judgement,
)

SIGNAL = Layout(
    wave=Field(CLEANED.bits - 1, "the detector's `cleaned`, without its lowest bit", signed=True), fault=FAULT
)
BEAT_FIELDS = Layout(
    found=flag("the beat detector found a beat at this sample; only then are its other four fields read"),
    ago=Field(11, "samples from the R peak to this one"),
    certainty=Field(7, "the detector's, of that beat"),
    clutter=Field(8, "the detector's measure of the noise round it"),
    clearance=Field(9, "the detector's signal-to-noise ratio", signed=True),
)
INTERVAL = Layout(
    rr=Field(12, "time from the last beat to this one, in steps of 5 ms"),
    lead_off=flag("beats may be missing in that time"),
)
LIMITS = ("asystole", "pause", "slow", "fast", "vt")
WAIT_SHIFT = 3
"""The two longest limits are in steps of eight samples."""
TICKS_A_MINUTE = 60 * SAMPLE_RATE // TICK
CLIP_RUN = 20
"""This many samples in a row on a rail are a gap in the signal. Fewer are only the top of a tall beat."""
LONGEST = LABEL["rr"].high
"""The time since the last beat is counted up to this."""
NO_GAP, LATEST_GAP = LONGEST + 1, 1000
"""A gap that starts later than this after a beat is taken to start then, so that it counts however long the wait."""
RINGING = 60
"""A beat is unsure if it comes this soon after a gap, or before one that starts while it is still being found."""
PATIENCE = 3 * SAMPLE_RATE
"""A beat is labelled without the next one after this long, and at a gap."""
HURRIED, MOST_HURRIED = 124, 3
"""Two intervals that sum to less leave no time for the network, so up to three beats in a row repeat the last label."""


@dataclass(frozen=True, kw_only=True)
class RhythmParams(StreamParams):
    asystole_s: float = 4.0
    """No beat for this long is asystole."""
    pause_s: float = 2.0
    """No beat for this long is a pause."""
    slow_bpm: int = 45
    """Three intervals in a row under this rate are slow."""
    fast_bpm: int = 130
    """Seven intervals in a row over this rate are fast."""
    vt_bpm: int = 95
    """Three ventricular beats in a row over this rate are a tachycardia."""
    intervals: bool = False
    """Whether a word of `i` is an interval between beats. With no signal, there are no labels, sums, `vt` or `vf`."""
    tunable: bool = False
    """Whether the five limits are inputs, of which the parameters give the defaults."""

    def check(self) -> None:
        self.require_choice("intervals", (False, True))
        self.require_choice("tunable", (False, True))
        self.require_range("asystole_s", 2.0, 9.0)
        self.require_range("pause_s", 1.0, 5.0)
        self.require_range("slow_bpm", 24, 100)
        self.require_range("fast_bpm", 60, 250)
        self.require_range("vt_bpm", 60, 250)
        if self.intervals and self.tunable:
            raise InputError("with intervals, the limits are parameters; tunable must be false")

    @property
    def limits(self) -> dict[str, int]:
        """As they stand on the ports."""
        waits = {"asystole": self.asystole_s, "pause": self.pause_s}
        rates = {"slow": self.slow_bpm, "fast": self.fast_bpm, "vt": self.vt_bpm}
        return {name: round(seconds * SAMPLE_RATE) >> WAIT_SHIFT for name, seconds in waits.items()} | {
            name: round(60 * SAMPLE_RATE / bpm) for name, bpm in rates.items()
        }

    @cached_property
    def tuning(self) -> Layout:
        """The settings among the fields of `i`."""

        def wait(name: str, bits: int, least: int, most: int) -> Field:
            meaning = f"no beat for this long raises `{name}`, in steps of 40 ms; 0 stands for the default"
            quantity = Quantity(f"{name}_s", "seconds", least, most, SAMPLE_RATE >> WAIT_SHIFT)
            return Field(bits, meaning, setting=self.limits[name], quantity=quantity)

        def rate(name: str, bits: int, least: int, most: int) -> Field:
            meaning = f"12,000 over the rate in bpm beyond which `{name}` rises; 0 stands for the default"
            quantity = Quantity(f"{name}_bpm", "beats a minute", least, most, 60 * SAMPLE_RATE, inverse=True)
            return Field(bits, meaning, setting=self.limits[name], quantity=quantity)

        fields = Layout(
            asystole_limit=wait("asystole", 8, 2, 9),
            pause_limit=wait("pause", 7, 1, 5),
            slow_limit=rate("slow", 9, 24, 100),
            fast_limit=rate("fast", 8, 60, 250),
            vt_limit=rate("vt", 8, 60, 250),
        )
        return fields if self.tunable else Layout()

    @cached_property
    def i(self) -> Layout:
        if self.intervals:
            return INTERVAL
        tune = {"tune": flag("take the limits from this word")} if self.tunable else {}
        return Layout(**SIGNAL, **BEAT_FIELDS, **tune, **self.tuning)

    @property
    def o(self) -> Layout:
        return FINDING

    @property
    def latency(self) -> int:
        return 40_000 if self.intervals else 9000

    @property
    def mean_cycles(self) -> int:
        """For a sample, over a stretch in which beats come as fast as the detector can find them."""
        return 163

    @property
    def timing_contract(self) -> TimingContract:
        """Alone it stores no word, so each may bring a beat. The estimator puts a queue before it."""
        if self.intervals:
            return TimingContract.every_word(5, self.latency)
        return TimingContract(rate_hz=SAMPLE_RATE, pace=6000, longest_stall=self.latency)


class Networks(NamedTuple):
    labels: Any = weights.LABEL_NETWORK
    ventricles: Any = weights.VENTRICLE_NETWORK
    atria: Any = weights.ATRIA_NETWORK
    intervals: Any = weights.INTERVAL_NETWORK


_STATE = np.dtype(
    [
        *SHARED_STATE,
        *labels.LABEL_STATE,
        *variability.VARIABILITY_STATE,
        *ventricles.VENTRICLE_STATE,
        *atria.ATRIA_STATE,
        *events.EVENT_STATE,
        *integers(" ".join(f"{name}_limit" for name in LIMITS)),
        *integers("last_peak on_rail first_gap last_gap ticks clearance"),
        *integers("is_waiting is_shaken rr whole waiting_qrs waiting_interval label hurried clear_family"),
        *integers("flat longest_flat blind_for knows_a_heart is_still has_paused"),
    ]
)
_N, _S, _V, _Q = (label.value for label in Label)
_ASYSTOLE, _VF, _VT, _PAUSE, _SLOW, _FAST, _AF, _BLIND = (event.value for event in Event)
_SIGNAL, _RUN, _DOUBT = Evidence.SIGNAL.value, Evidence.RUN.value, Evidence.DOUBT.value
_LABEL, _SUMS, _EVENTS = Kind.LABEL.value, len(Sum), len(Event)
_EARLY_OF_LATE, _ATRIA_SUMS = labels.INPUTS.index("early_of_late"), len(atria.SUMS)
_STILL, _ON_A_RAIL, _MISSING = Fault.STILL.value, Fault.ON_A_RAIL.value, Fault.MISSING.value
_MOST_DOUBT = events.TOPS[Evidence.DOUBT]


@compiled()
def _since(s: Any) -> int:
    return min(s.now - s.last_peak, LONGEST)


@compiled()
def _weigh_interval(s: Any, rr: int, is_sound: bool, was_flat: bool) -> None:
    """As the beat that ends it comes. `fast` takes two at a time, so that an uneven rhythm counts by its mean."""
    weigh(s, _FAST, 1 if is_sound and rr + s.rr < 2 * s.fast_limit else events.AGAINST, s.last_peak)
    weigh(s, _SLOW, 1 if is_sound and rr > s.slow_limit else events.AGAINST, s.last_peak)
    if is_sound and was_flat and rr >= s.pause_limit << WAIT_SHIFT and not s.ups[_PAUSE]:
        s.has_paused = 1
        put(s, _PAUSE, True, s.last_peak)


@compiled()
def _label(s: Any, networks: Networks, findings: Any, judgements: Any) -> None:
    """Give the label of the beat that waits for it, if there is one, and draw from it what follows."""
    if not s.is_waiting:
        return
    s.is_waiting, before = 0, s.label
    if not s.hurried:
        s.label = labels.judge(s, networks.labels)
        note_judgement(s, judgements, 0, s.last_peak, s.scores, s.inputs)
        ventricles.follow_label(s)
        s.o.v_score = s.scores[1]
    if s.is_shaken:
        s.label = _Q

    # Beats of two families may be timed by different waves.
    clear_family = s.family + 1 if s.label == _N and s.scores[0] < labels.CLEAR_SCORE else 0
    is_normal = (
        clear_family != 0
        and clear_family == s.clear_family
        and s.whole != 0
        and variability.SHORTEST <= s.rr <= variability.LONGEST
        and variability.MOST_EARLY <= s.inputs[_EARLY_OF_LATE] <= variability.MOST_LATE
    )
    s.clear_family = clear_family
    variability.count_interval(s, s.rr if is_normal else 0)
    s.o.qrs, s.o.span, s.o.whole, s.o.normal = s.waiting_qrs, s.rr, s.whole, is_normal
    give(s, findings, _LABEL, s.label, s.last_peak)

    weigh(s, _DOUBT, -events.AGAINST if s.label == _Q else -1, s.last_peak)
    s.knows_a_heart |= s.ups[_DOUBT] == 0
    if not s.hurried:
        atria.follow_interval(s, s.waiting_interval, s.whole != 0 and max(s.label, before) <= _S)


@compiled()
def _take_beat(s: Any, beat: Any, networks: Networks, findings: Any, judgements: Any) -> None:
    rr, peak = max(_since(s) - beat.ago, 0), s.now - beat.ago
    whole = s.first_gap > rr
    s.hurried = s.hurried + 1 if rr + s.rr < HURRIED and s.hurried < MOST_HURRIED else 0
    labels.measure_shape(s, peak)
    labels.measure_timing(s, rr, whole)
    _label(s, networks, findings, judgements)
    labels.learn(s, beat, whole)
    is_sound = whole and s.label != _Q and not s.ups[_DOUBT]
    _weigh_interval(s, rr, is_sound, max(s.longest_flat, s.flat) + events.BEAT_SAMPLES > rr)
    # The labels come a beat late, and waver within a run, so the shape carries it on.
    goes_on = (s.scores[1] > events.RUN_SCORE or s.counts[_RUN] > 0) and s.family != s.usual
    weigh(s, _RUN, 1 if is_sound and goes_on and rr < s.vt_limit else events.AGAINST, s.last_peak)

    s.is_waiting, s.rr, s.whole = 1, rr, whole
    s.waiting_qrs, s.waiting_interval, s.clearance = s.qrs, s.interval, beat.clearance
    s.is_shaken = s.last_gap > rr - RINGING or beat.ago > labels.OLDEST
    # A gap's times count from the last R peak.
    s.first_gap = 0 if s.last_gap > rr else NO_GAP
    s.last_gap, s.last_peak = max(s.last_gap - rr, -RINGING), peak
    s.flat = s.longest_flat = 0


@compiled()
def _look_for_a_pause(s: Any, flat: int) -> None:
    """Both flags stay up until the next beat. A pause that has already ended is up for one tick."""
    for which, limit in ((_ASYSTOLE, s.asystole_limit << WAIT_SHIFT), (_PAUSE, s.pause_limit << WAIT_SHIFT)):
        is_long = _since(s) >= limit and flat + events.BEAT_SAMPLES >= limit
        if which == _PAUSE and s.has_paused:
            s.has_paused = 0
        elif not s.ups[which]:
            if is_long and s.knows_a_heart and not s.is_still:
                put(s, which, True, s.last_peak)
        elif _since(s) < limit:
            put(s, which, False, s.last_peak)


@compiled()
def _look_at_atria(s: Any, network: Ints, inputs: int, least_score: int, judgements: Any) -> None:
    step = -1
    if s.unevenness_sums[0] >= atria.LEAST_COUNTED and not s.ups[_ASYSTOLE]:
        atria.judge_atria(s, network, inputs)
        note_judgement(s, judgements, 2, s.now, s.atria_scores, s.atria_inputs)
        s.o.af_score = s.atria_scores[0]
        step = events.AF_STEP if s.o.af_score > least_score - events.AF_HYSTERESIS * s.ups[_AF] else -1
    weigh(s, _AF, step, s.now - events.AF_LAG)


@compiled()
def _tick(s: Any, networks: Networks, findings: Any, judgements: Any) -> None:
    s.last_peak = s.now - _since(s)
    if _since(s) > PATIENCE:
        _label(s, networks, findings, judgements)
    ventricles.follow_signal(s)
    is_flat = s.tick_slope < s.usual_slope - events.FLAT_LOG
    s.longest_flat = max(s.longest_flat, s.flat)
    s.flat = min(s.flat + TICK, LONGEST if is_flat and not s.blind_for else 0)
    if s.tick_drift > events.DRIFT and _since(s) > events.DRIFT_AFTER:
        s.flat = -events.RECOVERY

    if s.blind_for:
        s.blind_for = max(s.blind_for - TICK, 0)
        s.longest_flat = s.has_paused = 0
        forget_evidence(s)
        is_blind = True
    else:
        _look_for_a_pause(s, s.flat)
        s.is_still = 0
        if s.now % events.LOOK == 0:
            ventricles.judge_ventricles(s, networks.ventricles, _since(s), s.clearance)
            note_judgement(s, judgements, 1, s.now, s.ventricle_scores, s.ventricle_inputs)
            ventricular, fibrillating = s.ventricle_scores
            s.o.vt_score = ventricular
            weigh(
                s, _SIGNAL, events.VT_STEP if ventricular > events.VT_SCORE else -1, s.now - events.SIGNAL_LAG
            )
            weigh(s, _VF, 1 if fibrillating > events.VF_SCORE else -1, s.now - events.SIGNAL_LAG)
        elif s.now % events.LOOK == events.LOOK // 2 and not s.ups[_DOUBT]:
            s.atria_inputs[_ATRIA_SUMS:] = (
                log_scale(s.usual_p_size) - (s.sizes[s.usual] >> MEAN_SHIFT),
                s.usual_p_distance >> MEAN_SHIFT,
                s.usual_distance >> MEAN_SHIFT,
            )
            _look_at_atria(s, networks.atria, len(s.atria_inputs), events.AF_SCORE, judgements)
        put(s, _VT, (s.ups[_SIGNAL] or s.ups[_RUN]) and not s.ups[_VF], s.flipped_at)
        is_blind = (s.ups[_DOUBT] or _since(s) > PATIENCE) and not s.ups[: _PAUSE + 1].any()
    put(s, _BLIND, is_blind, s.now)
    give_changes(s, findings)

    s.ticks = (s.ticks + 1) % TICKS_A_MINUTE
    if not s.ticks:
        variability.give_sums(s, findings)


@compiled()
def _room(samples: int, beats: int) -> tuple[Words, Words]:
    ticks = samples // TICK + 1
    findings = np.empty(beats + 1 + ticks * _EVENTS + (ticks // TICKS_A_MINUTE + 1) * _SUMS, FINDING_RECORD)
    return findings, np.zeros(beats + 3 + ticks // 4, JUDGEMENT)


@compiled()
def _follow_signal(words: Words, limits: Ints, state: np.ndarray, networks: Networks) -> tuple[Words, Words]:
    """`limits` has a row for each word that has `tune`, which starts with the number of that word."""
    s, (findings, judgements), tuned = state[0], _room(len(words), words["found"].sum()), 0
    s.given = s.judged = 0
    for n, word in enumerate(words):
        if tuned < len(limits) and limits[tuned, 0] == n:
            s.asystole_limit, s.pause_limit, s.slow_limit, s.fast_limit, s.vt_limit = limits[tuned, 1:]
            tuned += 1
        s.history[s.now % HISTORY] = word.wave
        s.on_rail = min(s.on_rail + 1, CLIP_RUN) if word.fault == _ON_A_RAIL else 0
        s.is_still |= word.fault == _STILL
        is_gap = word.fault == _MISSING or s.on_rail == CLIP_RUN
        if is_gap:
            s.first_gap, s.last_gap = min(s.first_gap, _since(s), LATEST_GAP), _since(s)
            s.blind_for = events.AFTER_GAP
        if word.found:
            _take_beat(s, word, networks, findings, judgements)
        if is_gap:
            _label(s, networks, findings, judgements)
        s.now += 1
        if s.now % TICK == 0:
            _tick(s, networks, findings, judgements)
    return findings[: s.given], judgements[: s.judged]


@compiled()
def _follow_intervals(words: Words, state: np.ndarray, networks: Networks) -> tuple[Words, Words]:
    """Time goes on by ticks up to each beat."""
    s, (findings, judgements) = state[0], _room(words["rr"].sum(), 0)
    s.given = s.judged = 0
    for word in words:
        peak = s.last_peak + word.rr
        while s.now + TICK <= peak:
            s.now += TICK
            if word.lead_off:
                s.has_paused = 0
                forget_evidence(s)
            else:
                _look_for_a_pause(s, LONGEST)
                if s.now % events.LOOK == 0:
                    _look_at_atria(
                        s, networks.intervals, _ATRIA_SUMS, events.AF_SCORE_OF_INTERVALS, judgements
                    )
            put(s, _BLIND, word.lead_off, s.now)
            give_changes(s, findings)
        _weigh_interval(s, word.rr, not word.lead_off, True)
        atria.follow_interval(s, labels.interval_log(word.rr), not word.lead_off)
        s.last_peak, s.rr = peak, word.rr
    return findings[: s.given], judgements[: s.judged]


class RhythmModel(Model[RhythmParams]):
    judgements: Words
    """For training: a row for each time that a network was asked in the last call. 0 labels, 1 ventricles, 2 atria."""

    def __init__(self, params: RhythmParams, **networks: Network) -> None:
        super().__init__(params)
        self._networks = Networks(*(network.table for network in Networks(**networks)))
        self._state = np.zeros(1, dtype=_STATE)
        for name, limit in params.limits.items():
            self._state[f"{name}_limit"] = limit
        if params.intervals:
            self._state["knows_a_heart"] = 1
        else:
            self._state["counts"][0, _DOUBT], self._state["ups"][0, _DOUBT] = _MOST_DOUBT, 1

    def _advance(self, table: Ints) -> Words:
        p, words = self.params, self.params.i.from_table(table)
        if p.intervals:
            findings, self.judgements = _follow_intervals(INTERVAL.select(words), self._state, self._networks)
        else:
            tuned = np.flatnonzero(p.i.column(table, "tune", otherwise=0))
            given = (p.i.column(table[tuned], f"{name}_limit", otherwise=0) for name in LIMITS)
            limits = [
                np.where(limit, limit, p.limits[name]) for name, limit in zip(LIMITS, given, strict=True)
            ]
            findings, self.judgements = _follow_signal(
                _PLAIN.select(words), np.column_stack([tuned, *limits]), self._state, self._networks
            )
        return p.o.select(findings)


_PLAIN = RhythmParams().i


def streams_of(findings: Words) -> dict[str, Words]:
    """Each kind of finding by itself, as an outer core gives it."""

    def column(own: Words, name: str) -> Ints:
        return own["flags"] >> Event[name.upper()] & 1 if name in FLAGS else own[SOURCES.get(name, name)]

    return {
        stream: layout.words(**{name: column(findings[findings["kind"] == kind], name) for name in layout})
        for stream, (kind, layout) in STREAMS.items()
    }
