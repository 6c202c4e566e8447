"""Bench cases and proofs for the range coder."""

import numpy as np

from pulsegate_models.compress.range import RangeModel, RangeParams
from pulsegate_models.compress.range_coder import LAST_AGE
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, Property
from ..stimulus import rng, with_splices
from .blocks import ecg_block, in_blocks, many_blocks

STRADDLING = np.array([20, 25, 29, 45, 16, 37, 4, 36, 58, 37, 5, 13])
"""These close the default coder's interval around a change of its top byte, where other coders would carry."""


def _cases(p: RangeParams) -> dict[str, Words]:
    high, chance, reach = p.i["sample"].high, rng(), 2 * p.max_error + 2
    near_rail = chance.integers(0, reach, 12)
    ramp = np.linspace(0, high, 8).astype(int)
    growing = np.rint(chance.uniform(-1, 1, 30) * np.geomspace(1, high / 2, 30)).astype(int)
    n = np.arange(1500)
    swelling = np.rint(
        high / 2 * 2.0 ** (5 * np.cos(n / 120) - 5) * (np.sin(n / 5) + chance.normal(0, 0.1, len(n)))
    )
    return {
        "rails": in_blocks(p, np.concatenate([near_rail, ramp, high - near_rail, ramp[::-1], [0, high] * 3])),
        "blocks of one sample": in_blocks(p, np.array([0]), np.array([high]), np.array([high // 3])),
        "an escape after a context has aged": in_blocks(p, np.array([0] * (LAST_AGE + 10) + [high // 3, 0])),
        "an interval that straddles a byte": in_blocks(p, STRADDLING),
        "noise that grows to full scale": in_blocks(p, high // 2 + growing),
        "scene of many blocks": many_blocks(p),
        "scene of every slope": in_blocks(p, np.clip(high // 2 + swelling.astype(int), 0, high)),
    }


RANGE = Core(
    name="range",
    summary="Lossless or bounded-error compressor: adaptive predictor, range code",
    params=RangeParams(),
    model=RangeModel,
    rtl=LazyRtl("pulsegate_hdl.compress.range:Range"),
    from_ecg=ecg_block,
    cases=with_splices(_cases),
    bench_seconds=0.5,
    variants={"bounded": {"max_error": 2}, "wide": {"sample_bits": 24, "max_error": 1000}},
    handshake=Handshake(),
    proofs=[
        Property("range:error_bound", "bounded", depth=2),
        *(Property("predictor:means", variant, depth=2) for variant in ("", "bounded")),
        *(Property("predictor:weights", variant, depth=3) for variant in ("", "bounded")),
    ],
)
