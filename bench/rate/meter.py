"""The heart-rate meter tests of ANSI/AAMI EC13 and IEC 60601-2-27, as public descriptions give them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate import SyntheticEcg, estimate_rate, from_array

from ..databases import database
from ..figures import Figures

FS, SECONDS, READ_FROM_S = 2000, 40, 20
PASS_PERCENT = 90
"""A case passes when the right rate, or nothing where that is right, is shown in this share of the seconds."""
RECORDED = {"aami3a": 80, "aami3b": 60, "aami3c": 120, "aami3d": 90, "aami4b_d": 195, "aami4b_h": 195}
TACHYCARDIA_FROM_S = 45
TACHYCARDIAS = {"aami4b_d": 31.0, "aami4b_h": 31.0}
"""The second at which each begins."""
OVERSHOOT, MOST_OVERSHOOTS_FAILED = "Pulses alone, with overshoot", 2


@dataclass(frozen=True)
class Case:
    name: str
    source: SyntheticEcg | Path
    allowed: tuple[float, float] | None
    """The least and greatest reading that is right, or None if no rate may be shown."""
    from_s: int = READ_FROM_S

    def percent_right(self, method: str = "fused") -> float:
        source = self.source
        recording = (
            from_array(source.generate()[0], source.fs) if isinstance(source, SyntheticEcg) else source
        )
        result = estimate_rate(recording, method=method, engine="model")
        right = ~result.valid
        if self.allowed:
            right = result.valid & (result.bpm >= self.allowed[0]) & (result.bpm <= self.allowed[1])
        return 100 * float(np.mean(right[result.time_s >= self.from_s]))


def _around(bpm: float) -> tuple[float, float]:
    return bpm - max(0.1 * bpm, 5), bpm + max(0.1 * bpm, 5)


def _case(allowed: tuple[float, float] | None, **options: Any) -> Case:
    plain = {"qrs_shape": "ec13", "qrs_ms": 100, "t_height": 0, "p_height": 0}
    name = " ".join(f"{option}={value}" for option, value in options.items())
    return Case(name, SyntheticEcg(seconds=SECONDS, fs=FS, **plain | options), allowed)


def _pacing(allowed: tuple[float, float] | None, **heart: Any) -> Iterator[Case]:
    for millivolts, width, double in product((2, -2, 20, -20, 700, -700), (0.1, 0.5, 2), (0, 150, 250)):
        pulses = {"ventricular_spike_mv": millivolts, "spike_ms": width, "double_spike_ms": double}
        yield _case(allowed, t_height=0.2, **heart, **pulses)


def synthetic_cases() -> dict[str, list[Case]]:
    sizes = product((30, 80, 120, 200, 250), (0.5, 2, 5), (40, 70, 80, 100, 120))
    hums = product((30, 80, 200, 250), (50, 60))
    return {
        "Range, height and width": [_case(_around(r), bpm=r, qrs_mv=mv, qrs_ms=ms) for r, mv, ms in sizes],
        "300 bpm reads at least 250": [_case((250, 330), bpm=300, qrs_ms=ms) for ms in (40, 70, 120)],
        "Tall T waves": [_case(_around(80), bpm=80, t_height=tenths / 10) for tenths in range(2, 13, 2)],
        "Mains": [_case(_around(r), bpm=r, hum_mv=0.05, mains_hz=hz) for r, hz in hums],
        "Drift": [_case(_around(80), bpm=80, qrs_mv=0.5, drift_mv=4)],
        "Effective pacing": list(_pacing(_around(60), bpm=60, spike_lead_ms=40)),
        "Ineffective pacing": list(_pacing(_around(30), bpm=30, pacer_bpm=80)),
        "Pulses alone": list(_pacing(None, bpm=0, pacer_bpm=60)),
    }


def recorded_cases() -> list[Case]:
    return [
        Case(name, database("aami") / name, _around(bpm), TACHYCARDIA_FROM_S if bpm > 150 else READ_FROM_S)
        for name, bpm in RECORDED.items()
    ]


def further_cases() -> dict[str, list[Case]]:
    """Tests of the standards in which not every case must pass."""
    tails = product((2, -700), (0.1, 0.5, 2), (4, 20, 100))
    return {
        "Must ignore a QRS of 0.15 mV or 10 ms": [
            *(_case(None, bpm=80, qrs_mv=0.15, qrs_ms=ms) for ms in (70, 100, 120)),
            _case(None, bpm=80, qrs_ms=10),
        ],
        OVERSHOOT: [
            _case(None, bpm=0, pacer_bpm=60, ventricular_spike_mv=mv, overshoot_mv=tail, overshoot_ms=ms)
            for mv, tail, ms in tails
        ],
    }


def measure(figures: Figures) -> None:
    targets = synthetic_cases() | {"Recorded rhythms": recorded_cases()}
    failed = {
        test: [case.name for case in cases if case.percent_right() < PASS_PERCENT]
        for test, cases in (targets | further_cases()).items()
    }
    figures.table(
        ["Test", "Cases", "Passed"],
        (
            [test, len(cases), len(cases) - len(failed[test])]
            for test, cases in (targets | further_cases()).items()
        ),
    )
    for test, names in failed.items():
        print(*(f"       {test}: fails with {name}\n" for name in names), sep="", end="")
    figures.check("rate-meter cases that fail", sum(len(failed[test]) for test in targets), most=0)
    figures.check("cases with overshoot that fail", len(failed[OVERSHOOT]), most=MOST_OVERSHOOTS_FAILED)
