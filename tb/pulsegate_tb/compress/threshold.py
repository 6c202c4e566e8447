"""Bench cases for dynamic thresholding."""

import numpy as np

from pulsegate_models.compress.threshold import FRACTION_BITS, ThresholdModel, ThresholdParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, Property
from ..stimulus import corner_signals, with_splices
from .blocks import ecg_block, in_blocks


def _cases(p: ThresholdParams) -> dict[str, Words]:
    sample = p.i["sample"]
    height = sample.high // 2
    # One tall pulse sets the height. Spikes of both signs then cross the threshold one count at a time.
    crossing = (height * p.fraction >> FRACTION_BITS) * p.window // (p.window - 1) + np.arange(-2, 4)
    spikes = np.kron([0, height, *crossing, *-crossing], np.eye(1, p.window + 1, dtype=int)[0])
    ripple = np.resize([4, -4], 2 * p.epoch + 20)
    return {
        "corners": in_blocks(p, *corner_signals(sample, 24).values()),
        "edges of the threshold": in_blocks(p, np.clip(spikes, sample.low, sample.high)),
        "a height is forgotten after two epochs": in_blocks(p, np.append(height, ripple)),
    }


THRESHOLD = Core(
    name="threshold",
    summary="Dynamic thresholding, for sparsity in time",
    params=ThresholdParams(),
    model=ThresholdModel,
    rtl=LazyRtl("pulsegate_hdl.compress.threshold:Threshold"),
    from_ecg=ecg_block,
    cases=with_splices(_cases),
    variants={"short-epoch": {"epoch": 30, "window": 4, "fraction": 64}},
    handshake=Handshake(reach=40, variant_reach={"short-epoch": 30}, lemmas="lemmas:threshold"),
    proofs=[
        Property("accumulators:threshold_sum", "tiny", {"window": 4, "sample_bits": 8}, depth=3, reach=8)
    ],
)
