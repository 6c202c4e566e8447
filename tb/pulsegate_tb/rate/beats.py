"""Bench cases for the beat detector."""

import numpy as np

from pulsegate_models.devices.front_end import FrontEnd
from pulsegate_models.rate.beats import (
    LOST,
    REFRACTORY,
    REPORT,
    STALL,
    WEAK_REFRACTORY,
    BeatDetectorModel,
    BeatDetectorParams,
)
from pulsegate_models.rate.synthetic import SyntheticEcg
from pulsegate_models.signals import CLEANED, LEVEL
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, ProgramClaims
from ..stimulus import rng
from .envelope import enveloped_ecg
from .scenes import close_calls_scene, fitted, peaks_scene

SCENES = (61, 66, 70, 84, 95, 101, 117, 124, 129, 138, 174, 177, 210, 212, 217)


def _peaks(p: BeatDetectorParams, length: int, heights: dict[int, int]) -> Words:
    """A one-sample peak of the envelope at each time, and a spike where its extreme is looked for."""
    words = p.i.words(cleaned=np.zeros(length, dtype=np.int64))
    for time, height in heights.items():
        words["level"][time], words["cleaned"][time - p.delay] = height, -height
    return words


def _at_the_limits(p: BeatDetectorParams) -> Words:
    """Beats judged just before and just after the detector stalls, and just before and as it loses count."""
    waits = np.array([STALL, STALL + 1, LOST - 1, LOST]) - REFRACTORY
    times = np.cumsum([50, *waits]).tolist()
    return _peaks(
        p, times[-1] + 2 * WEAK_REFRACTORY, dict(zip(times, [900, 3000, 7000, 5000, 9000], strict=True))
    )


def _just_large_enough(p: BeatDetectorParams) -> Words:
    heights = {50 + 110 * n: p.least_amplitude + excess for n, excess in enumerate([20, 0, 0, -1, 0, -1, 0])}
    words = _peaks(p, 800, heights)
    words["level"] //= 8
    return words


def _out_of_step(p: BeatDetectorParams) -> Words:
    """Waves and envelopes that are each as small or as large as can be, which drives a hidden unit to its limit."""
    words, chance = _peaks(p, 1400, {}), rng()
    for time in range(40, 1400, 70):
        words["level"][time] = chance.choice([1, LEVEL.high])
        words["cleaned"][time - p.delay :][: chance.choice([1, 12])] = chance.choice(
            [p.least_amplitude, CLEANED.low]
        )
    return words


def _shrinking(p: BeatDetectorParams) -> Words:
    ecg = SyntheticEcg(seconds=14, bpm=190, qrs_ms=60)
    words = enveloped_ecg(FrontEnd(ecg.fs).process(ecg.generate()[0]))
    gain = 2 ** np.interp(np.arange(len(words)), [1000, 2200], [2, -0.5])
    return fitted(p.i, cleaned=gain * words["cleaned"], level=gain * words["level"])


def _cases(p: BeatDetectorParams) -> dict[str, Words]:
    ecg = SyntheticEcg(seconds=3.5, bpm=110, t_height=1.2, ectopic_every=4, noise_mv=0.1)
    noise = p.i.words(
        cleaned=rng().choice([CLEANED.low, CLEANED.high], 200), level=rng().integers(0, LEVEL.high, 200)
    )
    return {
        "tall T waves, ectopic beat, noise": p.i.with_settings(
            enveloped_ecg(FrontEnd(ecg.fs).process(ecg.generate()[0]))
        ),
        "search-back": _peaks(p, 1100, {60: 4000, 160: 4000, 260: 4000, 400: 150, 470: 150, 560: 450}),
        "artefact, then silence": _peaks(p, LOST + 250, {50: LEVEL.high, 300: 150, LOST + 150: 300}),
        "rails": noise,
        "at the limits of time": _at_the_limits(p),
        "just large enough": _just_large_enough(p),
        "scene of beats that shrink": _shrinking(p),
        "out of step": _out_of_step(p),
        "scene of close calls": close_calls_scene(p),
        **{f"scene {seed}": peaks_scene(p, seed) for seed in SCENES},
    }


BEAT_DETECTOR = Core(
    name="beat-detector",
    summary="Beat times and RR intervals",
    params=BeatDetectorParams(),
    model=BeatDetectorModel,
    rtl=LazyRtl("pulsegate_hdl.rate.beats:BeatDetector"),
    from_ecg=lambda p, samples: p.i.with_settings(enveloped_ecg(samples)),
    cases=_cases,
    bench_seconds=3.0,
    handshake=Handshake(reach=8),
    mutants=40,
    program=ProgramClaims(
        wrapping=("s.now", "s.previous_time"),
        asserted={
            "s.since": (0, LOST),
            "inputs.width_over_usual": (-512, 511),
            "rest": (0, 1 << 21),
            "o.faded": (0, REPORT["faded"].high),
            "o.rr": (0, REPORT["rr"].high),
        },
    ),
)
