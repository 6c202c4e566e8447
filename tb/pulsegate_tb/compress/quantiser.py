"""Bench cases for the compressed-sensing quantiser."""

import numpy as np

from pulsegate_models.compress.quantiser import QuantiserModel, QuantiserParams
from pulsegate_models.compress.sensing import SensingEncoderModel
from pulsegate_models.words import Ints, Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import rng
from .blocks import ecg_block


def _from_ecg(p: QuantiserParams, samples: Words) -> Words:
    return SensingEncoderModel(p.encoder).process(ecg_block(p.encoder, samples))


def _cases(p: QuantiserParams) -> dict[str, Words]:
    field, row, chance = p.i["measurement"], np.arange(p.input_step), rng()
    rising = np.where(p.row_sums < 0, field.low, field.high)

    def noise(size: float) -> Ints:
        return np.rint(chance.uniform(-size, size, len(row))).astype(np.int64)

    blocks = {
        "nothing but a level": [-7 * p.row_sums, 5 * p.row_sums],
        "levels beyond the rails": [rising, ~rising],
        "one spike, then small noise": [field.low * (row == 3), chance.integers(-1, 1, len(row))],
        "spikes of halving heights": [(field.high >> n) * (row == n) for n in range(5)],
        "full-scale noise": [chance.integers(field.low, field.high + 1, len(row))],
        "scene of every size and level": [
            np.clip(noise(size) + noise(size)[0] * p.row_sums // 4, field.low, field.high)
            for size in np.geomspace(1, field.high, 40)
        ],
    }
    words = {name: p.i.words(measurement=np.concatenate(frames)) for name, frames in blocks.items()}
    for block in words.values():
        block["last"][[1, -1]] = 1  # The first is inside a frame, and must be ignored.
    return words


QUANTISER = Core(
    name="cs-quantiser",
    summary="Quantiser and bit packer for compressed sensing",
    params=QuantiserParams(),
    model=QuantiserModel,
    rtl=LazyRtl("pulsegate_hdl.compress.quantiser:Quantiser"),
    from_ecg=_from_ecg,
    cases=_cases,
    bench_settings={"encoder.frame": 64, "encoder.measurements": 16},
    variants={
        "signed rows": {
            "encoder.frame": 24,
            "encoder.measurements": 9,
            "encoder.kind": "gaussian",
            "encoder.sample_bits": 24,
            "precision": 0,
        }
    },
    handshake=Handshake(),
)
