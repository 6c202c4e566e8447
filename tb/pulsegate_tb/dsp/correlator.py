"""Bench cases for the correlator."""

import numpy as np

from pulsegate_hdl.dsp.correlator import Correlator
from pulsegate_models.dsp.correlator import CorrelatorModel, CorrelatorParams
from pulsegate_models.words import Words

from ..core import Core
from ..rate.tracker import cleaned_ecg
from ..stimulus import corner_signals


def _cases(p: CorrelatorParams) -> dict[str, Words]:
    # One case runs long enough for the window to wrap.
    wrapping = p.window * p.decimation // p.hop * p.hop + p.hop
    short = max(p.hop, 8)
    return corner_signals(p.i["sample"], short) | {
        "random": corner_signals(p.i["sample"], wrapping)["random"]
    }


CORRELATOR = Core(
    name="correlator",
    summary="Autocorrelation of a sliding window, by FFT",
    params=CorrelatorParams(),
    model=CorrelatorModel,
    rtl=Correlator,
    from_ecg=lambda p, samples: np.minimum(np.abs(cleaned_ecg(samples)), p.i["sample"].high),
    cases=_cases,
    bench_seconds=1.0,
    variants={"every-sample": {"window": 8, "hop": 1, "decimation": 2, "remove_mean": True}},
)
