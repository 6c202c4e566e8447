"""Bench cases for the whole estimator. Its parts have the finer corner cases."""

import numpy as np

from pulsegate_models.rate.estimator import METHODS, EstimatorModel, EstimatorParams
from pulsegate_models.rhythm.faults import STUCK_FROM, TURN
from pulsegate_models.signals import CODE
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import corner_signals, ecg_samples


def _sticking(p: EstimatorParams) -> Words:
    """After some beats the code creeps down, with steps back too small for a turn. Then it turns, and sticks."""
    beating, creeping = ecg_samples(6)["code"], np.arange(500)
    creeping = beating[-1] - creeping // 50 * 3 + (TURN - 1) * (creeping % 50 == 25)
    turned = np.full(STUCK_FROM + 100, creeping[-1] + TURN)
    return p.i.words(code=np.concatenate([beating, creeping, turned]))


def _cases(p: EstimatorParams) -> dict[str, Words]:
    signals = corner_signals(CODE, p.hop)
    return {
        **({"scene of a stuck ADC": _sticking(p)} if p.has_rhythm else {}),
        "rail to rail": p.i.words(code=signals["rail to rail"]),
        "random, lead off": p.i.words(code=signals["random"], lead_off=np.arange(p.hop) == p.hop // 2),
    }


ESTIMATOR = Core(
    name="estimator",
    summary="Heart rate from ECG samples",
    params=EstimatorParams(),
    model=EstimatorModel,
    rtl=LazyRtl("pulsegate_hdl.rate.estimator:Estimator"),
    from_ecg=lambda p, samples: p.i.with_settings(samples),
    cases=_cases,
    bench_seconds=6.0,
    variants={
        **{method: {"method": method} for method in METHODS if method != EstimatorParams.method},
        "rhythm": {"method": "beats", "with_rhythm": True},
        "tunable": {"method": "lean", "tunable": True},
    },
    handshake=Handshake(),
    feed="rate",
    mutants=8,
)
