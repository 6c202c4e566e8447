"""Bench cases for the conditioner."""

import numpy as np

from pulsegate_models.devices.ads1292r import GAINS, codes_per_mv
from pulsegate_models.node.conditioner import ConditionerModel, ConditionerParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import corner_signals, rng, with_splices
from .script import conversions


def _cases(p: ConditionerParams) -> dict[str, Words]:
    at = np.arange(160)
    near_the_rails = rng().integers(-(1 << 14), 1 << 14, len(at)) << (at % 20 // 4)
    steps = np.concatenate([np.repeat([0, round(4 * codes_per_mv(gain))], [4, 20]) for gain in GAINS])
    waves = np.concatenate([4.5 * codes_per_mv(gain) * np.sin(np.arange(60) * np.pi / 15) for gain in GAINS])
    return {
        "corners": p.i.words(ecg=np.concatenate(list(corner_signals(p.i["ecg"], 21).values()))),
        "each gain": p.i.words(ecg=near_the_rails - 3_000_000, gain=at // 20),
        "4 mV at each gain": p.i.words(ecg=steps, gain=np.arange(len(steps)) // 24),
        "scene of waves at each gain": p.i.words(
            ecg=np.rint(waves).astype(int), gain=np.arange(len(waves)) // 60
        ),
        "lead off": p.i.words(ecg=near_the_rails[:60], lead_off=(at[:60] % 7 == 3) * (at[:60] % 3 + 1)),
    }


CONDITIONER = Core(
    name="conditioner",
    summary="From the ADS1292R's samples to the estimator's",
    params=ConditionerParams(),
    model=ConditionerModel,
    rtl=LazyRtl("pulsegate_hdl.node.conditioner:Conditioner"),
    from_ecg=lambda p, samples: p.i.select(conversions(samples)),
    cases=with_splices(_cases),
    bench_seconds=1.0,
    handshake=Handshake(),
)
