"""Bench cases for the signal watch."""

import numpy as np

from pulsegate_models.rate.watch import FAULT_HOLD, FLAT_CODES, WatchModel, WatchParams
from pulsegate_models.signals import ADC_MAX
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import rng, with_splices


def _cases(p: WatchParams) -> dict[str, Words]:
    def lively(count: int) -> np.ndarray:
        return rng().integers(1, ADC_MAX, count)

    short, clipping = np.full(p.clip_run - 1, ADC_MAX), np.zeros(p.clip_run, dtype=np.int64)
    flat = 2000 + np.resize([0, FLAT_CODES - 1, -FLAT_CODES], p.flat_run + p.hop)
    other_level = np.full(p.flat_run + 1, ADC_MAX - 2000)
    lead_off = np.arange(p.settle + p.recover + 2 * p.hop + 5) == 4
    return {
        "clipping": p.i.words(code=np.concatenate([short, [9], clipping, lively(FAULT_HOLD + p.hop)])),
        "flat line": p.i.words(code=np.concatenate([flat, [2000 + FLAT_CODES], lively(FAULT_HOLD + 2)])),
        "lead off": p.i.words(code=lively(len(lead_off)), lead_off=lead_off),
        "one short of each fault": p.i.words(
            code=np.concatenate([short, [9], short, [9], other_level[1:], lively(p.hop)])
        ),
        # Reversed too it starts on a rail, so the bench's reset finds a run under way.
        "on a rail at both ends": p.i.words(code=np.concatenate([short, lively(p.hop), short])),
        **{
            f"flat at {code} from reset": p.i.words(code=np.append(np.full(length, code), lively(p.hop + 1)))
            for code, length in ((1, p.flat_run - 1), (FLAT_CODES - 1, p.flat_run), (FLAT_CODES, p.flat_run))
        },
        "just flat enough": p.i.words(code=np.concatenate([other_level, lively(p.hop)])),
    }


WATCH = Core(
    name="watch",
    summary="Finds lead off, clipping and a flat line",
    params=WatchParams(),
    model=WatchModel,
    rtl=LazyRtl("pulsegate_hdl.rate.watch:Watch"),
    from_ecg=lambda p, samples: samples,
    cases=with_splices(_cases),
    bench_seconds=3.0,
    variants={"every-sample": {"hop": 1, "settle": 205, "recover": 7, "clip_run": 4, "flat_run": 16}},
    handshake=Handshake(variant_reach={"every-sample": 8}),
)
