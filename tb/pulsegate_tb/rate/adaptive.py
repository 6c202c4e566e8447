"""Bench cases for adaptive sampling."""

import numpy as np

from pulsegate_models.devices.front_end import FrontEnd
from pulsegate_models.rate.adaptive import AdaptiveDetectorModel, AdaptiveDetectorParams
from pulsegate_models.rate.synthetic import SyntheticEcg
from pulsegate_models.signals import CODE
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import corner_signals, rng, with_splices


def _cases(p: AdaptiveDetectorParams) -> dict[str, Words]:
    ecg = SyntheticEcg(seconds=5.5, bpm=[(2.4, 100), (2.5, 0)], t_height=0.1)
    corners = corner_signals(CODE, 30)
    # The delay puts a review at the last tick before the silence counts.
    stopping = np.pad(FrontEnd(ecg.fs).process(ecg.generate()[0])["code"], (7, 0), mode="edge")
    clean_beat = 1500 + np.pad([300, 900, 1500, 2000, 1500, 900, 300], (50, 103))
    swell = np.rint(rng().normal(0, 2 ** (4 - 4 * np.cos(np.arange(5000) / 400)))).astype(int)
    # Each interval lasts for several reviews.
    near_the_limit = [
        np.resize(clean_beat[25:], rr) for rr in np.repeat(p.short_rr + np.arange(2, -3, -1), 6)
    ]
    return {
        "scene of intervals near the limit": np.concatenate([clean_beat, clean_beat, *near_the_limit]),
        "slows down, then the heart stops": stopping,
        "rails and random": np.concatenate([corners["alternating"], corners["random"]]),
        "scene of noise that swells": np.clip(np.resize(clean_beat, len(swell)) + swell, 0, CODE.high),
        "clean enough for the slowest pace": np.resize(clean_beat, 400),
    }


ADAPTIVE_DETECTOR = Core(
    name="adaptive-detector",
    summary="Beat detection at 40.8, 64 or 128 Hz, as the signal needs",
    params=AdaptiveDetectorParams(),
    model=AdaptiveDetectorModel,
    rtl=LazyRtl("pulsegate_hdl.rate.adaptive:AdaptiveDetector"),
    from_ecg=lambda p, samples: samples["code"],
    cases=with_splices(_cases),
    bench_seconds=2.5,
    handshake=Handshake(),
)
