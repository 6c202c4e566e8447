"""Bench cases for the fusion core. Its window and silence are counted in words, so cases are long."""

import numpy as np

from pulsegate_models.rate.beats import REPORT, BeatDetectorModel, BeatDetectorParams
from pulsegate_models.rate.fusion import MAX_BEATS, MEASURES, RATE_DIVIDEND, FusionModel, FusionParams
from pulsegate_models.signals import State
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, ProgramClaims
from ..stimulus import random_words, rng
from .envelope import enveloped_ecg
from .scenes import beats_scene

SCENES = (
    3,
    12,
    17,
    20,
    22,
    23,
    24,
    25,
    33,
    43,
    46,
    51,
    54,
    73,
    140,
    173,
    175,
    200,
    280,
    491,
    577,
    716,
    1071,
    1074,
    1263,
)


def _from_ecg(p: FusionParams, samples: Words) -> Words:
    reports = BeatDetectorModel(BeatDetectorParams()).process(enveloped_ecg(samples))
    beats = {name: reports[name] for name in p.i if name in REPORT}
    due = np.arange(len(samples)) % 100 == 99
    return p.i.words(**beats, due=due, bpm=110 * 16, quality=50, state=State.GOOD)


def _after_stale_beats(p: FusionParams, seed: int) -> Words:
    scene = beats_scene(p, seed)
    stale = p.i.words(found=np.ones(MAX_BEATS - scene["found"].sum() // 2, dtype=int), ago=p.i["ago"].high)
    return np.concatenate([stale, scene])


def _at_the_limits(p: FusionParams) -> Words:
    """Pairs of beats whose measures are each the least or the most, which drives a hidden unit to its limit."""
    chance, n = rng(), np.arange(72)
    ends = {
        name: chance.choice([p.i[name].low, p.i[name].high], len(n) // 6).repeat(6)
        for name in (*MEASURES, "clearance", "faded")
    }
    ends["unlike"] //= 3
    return p.i.words(**ends, found=n % 6 < 2, ago=p.window - 4, due=n % 6 == 2, state=State.GOOD)


def _cases(p: FusionParams) -> dict[str, Words]:
    n = np.arange(400)
    # Beats arrive late by nearly the window, so that each counts only briefly and the doubt can swing.
    steady = p.i.words(found=n % 30 == 0, ago=p.silence - 35, due=n % 10 == 4, state=State.GOOD, quality=60)
    steady["unlike"], steady["clutter"] = np.where((n > 100) & (n < 200), 64, 8), 128
    steady["bpm"] = RATE_DIVIDEND // 30 + (n - 200) * 4
    random = random_words(p.i, 60)
    random["state"] = np.where(random["state"] < 6, State.GOOD, random["state"])
    crowd = np.arange(MAX_BEATS + 6)
    return {
        "doubt rises and falls": steady,
        "beats leave the window": p.i.words(found=n[:40] < 4, ago=p.window - 30, due=1, state=State.GOOD),
        "more beats than it holds": p.i.words(
            found=1, unlike=crowd, due=crowd > MAX_BEATS - 2, state=State.GOOD
        ),
        "random": random,
        "measures at their limits": _at_the_limits(p),
        **{f"scene {seed}": beats_scene(p, seed) for seed in SCENES},
        **{f"scene {seed}, across the end of the ring": _after_stale_beats(p, seed) for seed in SCENES[::4]},
    }


FUSION = Core(
    name="fusion",
    summary="Rate from beats, and whether to show it",
    params=FusionParams(),
    model=FusionModel,
    rtl=LazyRtl("pulsegate_hdl.rate.fusion:Fusion"),
    from_ecg=_from_ecg,
    cases=_cases,
    bench_seconds=4.0,
    handshake=Handshake(reach=8),
    mutants=40,
    program=ProgramClaims(
        # A division's `rest` wraps only for a rate that is too high for `bpm`, whose quotient is not used.
        # With no beat in the window, `span` and `waited` come from stale times, and are not read.
        wrapping=("s.now", "times", "rest", "s.span", "s.waited"),
        asserted=dict.fromkeys(("s.span", "s.waited", "interval"), (-1 << 15, 1 << 15)),
    ),
)
