"""Bench cases for the correlator."""

import numpy as np

from pulsegate_models.dsp.correlator import CorrelatorModel, CorrelatorParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, Property
from ..rate.tracker import cleaned_ecg
from ..stimulus import corner_signals, rng


def _cases(p: CorrelatorParams) -> dict[str, Words]:
    # One case runs long enough for the window to wrap.
    wrapping = p.window * p.decimation // p.hop * p.hop + p.hop
    short = max(p.hop, 8)
    # An unsigned signal is mostly its mean. These two are loud in every bin, so that every twiddle counts.
    impulses = np.zeros(short, dtype=np.int64)
    impulses[[0, 5]] = p.i["sample"].high
    growing = np.repeat(np.geomspace(1, p.i["sample"].high, 9), short) * rng().random(9 * short) ** 40 * 2
    return corner_signals(p.i["sample"], short) | {
        "random": corner_signals(p.i["sample"], wrapping)["random"],
        "an even and an odd impulse": p.i.words(sample=impulses),
        # The result is scaled by its headroom. The first frames of a signal that grows leave each amount of it.
        "scene that grows": p.i.words(sample=np.minimum(growing, p.i["sample"].high).astype(np.int64)),
    }


CORRELATOR = Core(
    name="correlator",
    summary="Autocorrelation of a sliding window, by FFT",
    params=CorrelatorParams(),
    model=CorrelatorModel,
    rtl=LazyRtl("pulsegate_hdl.dsp.correlator:Correlator"),
    from_ecg=lambda p, samples: np.minimum(np.abs(cleaned_ecg(samples)), p.i["sample"].high),
    cases=_cases,
    bench_seconds=1.0,
    variants={
        "every-sample": {"window": 8, "hop": 1, "decimation": 2, "remove_mean": True},
        "four-multipliers": {"window": 16, "hop": 21, "data_bits": 12, "multipliers": 4},
    },
    handshake=Handshake(),
    proofs=[Property("accumulators:correlator_mean", "every-sample", depth=2, y2sat=True)],
)
