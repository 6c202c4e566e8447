"""Bench cases for the slope compressor."""

import numpy as np

from pulsegate_models.compress.slope import PACKED, SlopeModel, SlopeParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, Property
from ..stimulus import with_splices
from .blocks import ecg_block, in_blocks, lossless_cases


def _cases(p: SlopeParams) -> dict[str, Words]:
    """Each kind of frame, with each of its residuals at, and just beyond, each end of its range."""
    blocks = []
    for kind in PACKED:
        limit = 1 << (kind.bits - 1)
        for place in range(kind.residuals):
            for value in (-limit - 1, -limit, limit - 1, limit):
                blocks.append(
                    2000 + np.cumsum(np.cumsum(np.eye(kind.residuals + 2, dtype=int)[2 + place] * value))
                )
    return lossless_cases(p) | {
        "edges of each frame": in_blocks(p, *blocks),
        "raw frames recur": in_blocks(p, np.full(min(p.raw_interval, 1024) + 20, 7)),
        "raw frames fall due in a flush": in_blocks(
            p, np.repeat([7, 900], [min(p.raw_interval, 1024) - 2, 6])
        ),
    }


SLOPE = Core(
    name="slope",
    summary="Lossless compressor: slope predictor, 16-bit frames",
    params=SlopeParams(),
    model=SlopeModel,
    rtl=LazyRtl("pulsegate_hdl.compress.slope:Slope"),
    from_ecg=ecg_block,
    cases=with_splices(_cases),
    handshake=Handshake(reach=25),
    proofs=[Property("slope:packing", depth=2, y2sat=True)],
)
