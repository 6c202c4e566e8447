"""Bench cases for the rhythm core."""

import numpy as np

from pulsegate_models.rate.beats import BeatDetectorModel
from pulsegate_models.rate.estimator import EstimatorParams, rhythm_input
from pulsegate_models.rhythm import variability
from pulsegate_models.rhythm.core import CLIP_RUN, LONGEST, RhythmModel, RhythmParams
from pulsegate_models.rhythm.events import LONGEST_AGO
from pulsegate_models.rhythm.faults import Fault, FaultFinder
from pulsegate_models.rhythm.labels import MEAN_SHIFT, QRS
from pulsegate_models.rhythm.ventricles import TICK_SHIFT
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, ProgramClaims
from ..rate.envelope import enveloped_ecg
from ..stimulus import random_words, rng
from .scenes import Script, any_scene

SCENES = (9, 11, 14, 42, 49, 86, 88, 154, 159, 1188)
"""Seeds that `python -m bench.verification.scenes rhythm` finds. The last one saturates a hidden unit."""


def _from_ecg(p: RhythmParams, samples: Words) -> Words:
    estimator, enveloped = EstimatorParams(), enveloped_ecg(samples)
    detected = BeatDetectorModel(estimator.beats).run(enveloped)
    if p.intervals:
        rr = np.diff(detected["beat"]["time"].astype(np.int32), prepend=0).clip(0, p.i["rr"].high)
        return p.i.words(rr=rr, lead_off=detected["beat"]["rr"] == 0)
    return rhythm_input(p, enveloped["cleaned"], detected["o"], fault=FaultFinder().of(samples))


def _ectopy() -> Script:
    """It starts in bigeminy, and ends with another usual beat."""
    script = Script(1).beats("VNVNVNVN", [100, 220]).beats("N" * 12, [160, 163, 172, 158, 149, 161])
    script.beats("SNNWNNN", [105, 180, 160, 110, 205, 160, 160])
    script.beats("VVVVNNN", [95, 80, 85, 80, 230, 160, 160])
    script.beats("N", 290).beats("NN", 160).beats("N", 160, ago=150).beats("NNN", 160)
    return script.beats("W" * 16, 150, size=0.6)


def _rates() -> Script:
    """The standstill lasts longer than the onset of a flag can lie back."""
    script = Script(2).beats("N" * 9, 150).beats("N" * 6, [300, 380, 400, 401, 399, 460])
    script.beats("NNN", [170, 170, 300]).rest(LONGEST_AGO).beats("N" * 5, [170, 300, 120, 100, 90])
    return script.beats("A" * 44, np.linspace(90, 50, 44).astype(int).tolist()).beats("N" * 5, 150)


def _fibrillation() -> Script:
    script = Script(3).beats("A" * 30, rng().integers(70, 170, 30).tolist())
    return script.turmoil(2000, 4.5, 0.01).beats("N" * 14, 150)


def _gaps() -> Script:
    script = Script(4).rest(900).beats("N" * 9, 140)
    script.rest(30).rest(1, Fault.MISSING).beats("N" * 3, [110, 140, 140])
    for length in (CLIP_RUN - 1, CLIP_RUN):
        script.rest(90).rest(length, Fault.ON_A_RAIL).beats("NN", [50, 140])
    script.rest(100).rest(200, Fault.MISSING).beats("N" * 6, 140)
    script.rest(100).rest(500, Fault.STILL).rest(600).rest(3, Fault.MISSING).beats("N" * 4, 140)
    return script.rest(60).turmoil(30, 3, 0.5).rest(800)


def _interval_cases(p: RhythmParams) -> dict[str, Words]:
    chance = rng()
    rates = [*[160] * 12, *[300] * 4, 160, 399, 400, 160, 820, *[80] * 9, *[160] * 6, 0, 4095, 160]
    uneven = p.i.words(rr=[*chance.integers(70, 220, 40), *[150] * 90])
    uneven["lead_off"][[3, 30]] = 1
    return {"rates": p.i.words(rr=rates), "scene of fibrillation": uneven, "random": random_words(p.i, 6)}


def _cases(p: RhythmParams) -> dict[str, Words]:
    if p.intervals:
        return _interval_cases(p)
    scripts = {"ectopy": _ectopy(), "rates": _rates(), "fibrillation": _fibrillation(), "gaps": _gaps()}
    cases = {f"scene of {name}": script.words(p) for name, script in scripts.items()}
    cases |= {f"scene {seed}": any_scene(p, seed) for seed in SCENES}
    wild = random_words(p.i, 2000)
    wild["found"] = rng().random(len(wild)) < 0.02
    wild["fault"] = rng().choice(len(Fault), len(wild), p=[0.69, 0.009, 0.001, 0.3])
    wild["ago"] >>= np.arange(len(wild)) % 4 + 3
    wild["wave"][1000:] = np.where(wild["wave"][1000:] < 0, p.i["wave"].low, p.i["wave"].high)
    if p.tunable:
        rates = cases["scene of rates"]
        rates["tune"][[1000, 5000]] = 1
        for name, limit in {"asystole": 55, "pause": 36, "slow": 390, "fast": 70, "vt": 0}.items():
            rates[f"{name}_limit"][:3000] = limit
    return cases | {"scene of wild words": wild, "random": random_words(p.i, 4).repeat(10)[::3]}


RHYTHM = Core(
    name="rhythm",
    summary="Beat labels, variability, and flags for asystole, VF, VT, pauses, slow, fast and AF",
    params=RhythmParams(),
    model=RhythmModel,
    rtl=LazyRtl("pulsegate_hdl.rhythm.core:Rhythm"),
    from_ecg=_from_ecg,
    cases=_cases,
    bench_seconds=5.0,
    variants={"intervals": {"intervals": True}, "tunable": {"tunable": True}},
    handshake=Handshake(reach=8),
    mutants=40,
    program=ProgramClaims(
        wrapping=(
            "s.now",
            "s.last_peak",
            "beat.peak",
            "near",
            "s#2.when",
            "s#2.flipped_at",
            "changed_at",
            "sums",
            "sums#2",
        ),
        asserted={
            "s.since": (0, LONGEST),
            "s#3.qrs": (1, len(QRS) - 1),
            "s#5.mean_slope": (0, 511 << TICK_SHIFT),
            "s#5.slope_spread": (0, 511 << MEAN_SHIFT),
            "s#3.usual_slope": (-512, 511),
            **dict.fromkeys(("s#3.recent_interval", "s#3.usual_interval"), (0, 511 << MEAN_SHIFT)),
            **dict.fromkeys(("earliness", "lateness"), (-511 << MEAN_SHIFT, 511 << MEAN_SHIFT)),
            "sums": (0, 1 << 15),
            # A minute's squares: its intervals add up to little more than a minute.
            "sums#2": (0, 65 * SAMPLE_RATE * variability.LONGEST),
        },
    ),
)
