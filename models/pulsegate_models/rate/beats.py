"""Beat detector, after Luan 2016, section 2.3. docs/cores/beats.md explains each rule.

Times are in samples at 200 Hz. The constants were tuned on the training half of MIT-BIH.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit

from ..core import Model, StreamParams
from ..words import Field, Ints, Layout, Words, flag
from .envelope import EnvelopeParams
from .signals import CLEANED

REFRACTORY = 40
"""A peak of the envelope is judged once nothing higher has followed for this long."""
WEAK_REFRACTORY = 64
SEARCH = 10
"""The extreme is looked for this far either side of where the envelope puts it."""
FLANK = 6
"""An extreme's amplitude is measured against the samples this far either side: 30 ms."""
T_WAVE_PEAK, T_WAVE_END = 54, 48
"""Fixed parts of the two spans in which a T wave is expected. Each grows with the usual interval."""
STALL = 400
"""After this long without a beat the thresholds sink, by a quarter every `SINK_PERIOD`."""
SINK_PERIOD = 32
LOST = 1000
"""After this long without a beat, the time since it is no longer counted."""
FIRST_INTERVAL = 300
HISTORY = 128
SHAPE_POINTS, SHAPE_STEP, TEMPLATES = 16, 2, 4
UNLIKE_MAX, CLUTTER_MAX = 64, 128
BACKGROUND_FRACTION, BACKGROUND_LIMIT = 3, 2047

INTERVAL = Field(11, f"samples since the beat before; 0 if there was none for {LOST}")
BEAT = Layout(time=Field(32, "number of the sample at the R peak, from 0 at reset"), rr=INTERVAL)
REPORT = Layout(
    found=flag("a beat was found at this sample; otherwise the other fields keep their values"),
    ago=Field(11, "samples from the R peak to this one"),
    rr=INTERVAL,
    unlike=Field(7, f"distance from the nearest recent beat: 0 the same, {UNLIKE_MAX} nothing alike"),
    clutter=Field(8, f"background over the usual beat's slope, in 256ths, up to {CLUTTER_MAX}"),
)


@dataclass(frozen=True, kw_only=True)
class BeatDetectorParams(StreamParams):
    least_amplitude: int = 200
    """In quarter codes: 0.13 mV at the default gain."""
    delay: int = EnvelopeParams().delay
    """Samples by which `level` lags `cleaned`."""

    def check(self) -> None:
        self.require_range("least_amplitude", 1, CLEANED.high)
        self.require_range("delay", SEARCH, HISTORY - WEAK_REFRACTORY - SEARCH - SHAPE_POINTS - 1)

    @property
    def i(self) -> Layout:
        return EnvelopeParams().o

    @property
    def o(self) -> Layout:
        return REPORT

    @property
    def taps_out(self) -> dict[str, Layout]:
        return {"beat": BEAT}

    @property
    def latency(self) -> int:
        return 10_000


_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("now", "level", "background", "peak", "age", "since", "interval")),
        *(
            (name, np.int64)
            for name in ("signal_slope", "noise_slope", "signal_amplitude", "noise_amplitude")
        ),
        *((name, np.int64) for name in ("last_slope", "last_offset", "slot")),
        ("history", np.int64, HISTORY),
        ("shapes", np.int64, (TEMPLATES + 1, SHAPE_POINTS)),
        ("spare", np.int64, 5),
        ("report", np.int64, len(REPORT)),
    ]
)


@njit(cache=True)
def _past(s: Any, ago: int) -> int:
    return s.history[(s.now - ago) % HISTORY]


@njit(cache=True)
def _extreme(s: Any, around: int) -> tuple[int, int]:
    """The sample that stands out most from its flanks: its amplitude, and how long ago it was."""
    amplitude, found = -1, 0
    for ago in range(around + SEARCH, around - SEARCH - 1, -1):
        height = abs(_past(s, ago) - ((_past(s, ago + FLANK) + _past(s, ago - FLANK)) >> 1))
        if height > amplitude:
            amplitude, found = height, ago
    return amplitude, found


@njit(cache=True)
def _compare_shape(s: Any, ago: int) -> tuple[int, bool]:
    """Store the shape around a sample. Gives how unlike the templates it is, and if it is unlike the last."""
    shape = s.shapes[s.slot]
    for point in range(SHAPE_POINTS):
        shape[point] = _past(s, ago + (SHAPE_POINTS // 2 - point) * SHAPE_STEP)
    shape -= shape.sum() // SHAPE_POINTS
    size = np.abs(shape).sum() + 1
    nearest, distance = size, 0
    for step in range(1, TEMPLATES + 1):
        distance = np.abs(shape - s.shapes[(s.slot + step) % (TEMPLATES + 1)]).sum()
        nearest = min(nearest, distance)
    return nearest * UNLIKE_MAX // size, distance > size - (size >> 2)


@njit(cache=True)
def _follow(usual: int, new: int, stalled: bool) -> int:
    """One artefact must not lift a threshold above the beats that follow it."""
    return (usual + new) >> 1 if stalled else usual + ((min(new, 2 * usual) - usual) >> 3)


@njit(cache=True)
def _accept(s: Any, slope: int, amplitude: int, elapsed: int, offset: int, unlike: int) -> None:
    """`elapsed` runs from the last beat's envelope peak to this one's, and `offset` from R to that peak."""
    # Two steep beats in a row count at once, while the usual slope is still catching up with them.
    usual = max(s.signal_slope, min(slope, s.last_slope))
    clutter = min((s.background << (8 - BACKGROUND_FRACTION)) // (usual + 1), CLUTTER_MAX)
    rr = elapsed - offset + s.last_offset if s.since < LOST else 0
    stalled = s.since > STALL
    s.since -= elapsed
    s.report[:] = (1, s.since + offset, rr, unlike, clutter)
    s.signal_slope = _follow(s.signal_slope, slope, stalled)
    s.signal_amplitude = _follow(s.signal_amplitude, amplitude, stalled)
    s.noise_slope -= s.noise_slope >> 5
    s.noise_amplitude -= s.noise_amplitude >> 5
    s.interval += (min(elapsed, STALL) - s.interval) >> 3
    s.last_slope, s.last_offset, s.spare[0] = slope, offset, 0


@njit(cache=True)
def _judge(s: Any, delay: int, least_amplitude: int) -> None:
    amplitude, ago = _extreme(s, s.age + delay)
    slope, elapsed = s.peak + (amplitude >> 4), s.since - s.age
    unlike, unlike_last = _compare_shape(s, ago) if amplitude >= least_amplitude else (UNLIKE_MAX, True)

    if elapsed < T_WAVE_END + (s.interval >> 2) and slope < 3 * s.last_slope >> 3:
        return
    if elapsed < T_WAVE_PEAK + (s.interval >> 4) and slope < 3 * s.last_slope >> 2 and unlike_last:
        return

    background = s.background >> BACKGROUND_FRACTION
    least_slope = (s.signal_slope >> 3) + (s.noise_slope >> 1) + background + (background >> 1)
    if elapsed < s.interval - (s.interval >> 2):
        least_slope += background >> 1
    if unlike > UNLIKE_MAX // 2:
        least_slope += background
    steep = slope > min(least_slope, s.signal_slope)
    tall = amplitude > (s.signal_amplitude >> 3) + (s.noise_amplitude >> 2)
    if amplitude >= least_amplitude and steep and tall:
        _accept(s, slope, amplitude, elapsed, ago - s.age, unlike)
        s.slot = (s.slot + 1) % (TEMPLATES + 1)
        return
    s.noise_slope += (slope - s.noise_slope) >> 2
    s.noise_amplitude += (amplitude - s.noise_amplitude) >> 2
    if amplitude >= least_amplitude and slope > s.spare[0]:
        s.spare[:] = (slope, amplitude, elapsed, ago - s.age, unlike)


@njit(cache=True)
def _detect(samples: Ints, state: np.ndarray, delay: int, least_amplitude: int) -> Ints:
    s = state[0]
    reports = np.empty((len(samples), len(s.report)), dtype=np.int64)
    for n in range(len(samples)):
        cleaned, level = samples[n, 0], samples[n, 1]
        s.now += 1
        s.history[s.now % HISTORY] = cleaned
        s.report[0] = 0
        # Rising by at most a fixed share a sample, it stays near the level between the beats.
        step = (min(level, BACKGROUND_LIMIT) << BACKGROUND_FRACTION) - s.background
        s.background += min(step, s.background + 64) >> 5

        if s.since < LOST:
            s.since += 1
            if s.since > STALL and s.since % SINK_PERIOD == 0:
                s.signal_slope -= s.signal_slope >> 2
                s.noise_slope -= s.noise_slope >> 2
                s.signal_amplitude -= s.signal_amplitude >> 2
                s.noise_amplitude -= s.noise_amplitude >> 2

        if level > s.level and level > s.peak:
            s.peak, s.age = level, 0
        elif s.peak:
            s.age += 1
            if s.age >= (WEAK_REFRACTORY if s.peak < s.signal_slope >> 1 else REFRACTORY):
                _judge(s, delay, least_amplitude)
                s.peak = 0
        s.level = level

        overdue = REFRACTORY + (11 * s.interval >> 3) < s.since < LOST
        if overdue and s.spare[0] > 3 * s.signal_slope >> 4 and s.spare[0] >= s.peak:
            _accept(s, s.spare[0], s.spare[1], s.spare[2], s.spare[3], s.spare[4])
        for field in range(len(s.report)):
            reports[n, field] = s.report[field]
    return reports


class BeatDetectorModel(Model[BeatDetectorParams]):
    def __init__(self, params: BeatDetectorParams) -> None:
        super().__init__(params)
        self._state = np.zeros(1, dtype=_STATE)
        self._state["since"], self._state["interval"] = LOST, FIRST_INTERVAL

    def _advance(self, table: Ints) -> dict[str, Words]:
        first = int(self._state["now"][0])
        reports = REPORT.from_table(
            _detect(table, self._state, self.params.delay, self.params.least_amplitude)
        )
        found = np.flatnonzero(reports["found"])
        time = (first + found - reports["ago"][found]) & BEAT["time"].high
        return {"o": reports, "beat": BEAT.words(time=time, rr=reports["rr"][found])}
