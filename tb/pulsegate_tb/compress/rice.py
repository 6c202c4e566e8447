"""Bench cases for the Rice compressor."""

import numpy as np

from pulsegate_models.compress.predictor import WARM_UP
from pulsegate_models.compress.rice import RiceModel, RiceParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, Property
from ..stimulus import rng, with_splices
from .blocks import ecg_block, in_blocks, lossless_cases


def _cases(p: RiceParams) -> dict[str, Words]:
    high, chance = p.i["sample"].high, rng()
    growing = np.rint(chance.uniform(-1, 1, 120) * np.geomspace(1, high / 2, 120)).astype(int)
    return lossless_cases(p) | {"noise that grows to full scale": in_blocks(p, high // 2 + growing)}


RICE = Core(
    name="rice",
    summary="Lossless compressor: adaptive predictor, Golomb-Rice code",
    params=RiceParams(),
    model=RiceModel,
    rtl=LazyRtl("pulsegate_hdl.compress.rice:Rice"),
    from_ecg=ecg_block,
    cases=with_splices(_cases),
    bench_seconds=(WARM_UP + 60) / 200,
    variants={"wide": {"sample_bits": 24, "channels": 3}},
    handshake=Handshake(),
    proofs=[
        Property("predictor:means", depth=2),
        Property("predictor:means", "wide", depth=2),
        Property("predictor:weights", depth=3),
    ],
)
