"""The compressed-sensing quantiser, against the host's decoder and floating point."""

import numpy as np
import pytest

from pulsegate.compress.sensing import SensingCodec, unpack_frame
from pulsegate_models.compress.matrices import KINDS
from pulsegate_models.compress.quantiser import HEADER, QuantiserModel, QuantiserParams
from pulsegate_models.compress.sensing import SensingEncoderParams
from pulsegate_tb.compress.quantiser import QUANTISER
from pulsegate_tb.stimulus import ecg_samples


def packed(params, measured):
    return QuantiserModel(params).process(params.i.words(measurement=measured))["byte"].astype("u1").tobytes()


@pytest.mark.parametrize("precision", [0, 6, 40])
def test_the_quantiser_states_its_own_error(precision):
    params = QuantiserParams(encoder=SensingEncoderParams(sample_bits=24), precision=precision)
    for measured in (params.encoder.matrix @ ecg_samples(2.56)["code"] * 50, params.row_sums * -7):
        data = packed(params, measured)
        restored, variance, end = unpack_frame(data, 0, params.row_sums)
        assert end == len(data)
        assert np.mean((restored - measured) ** 2) == pytest.approx(variance, rel=0.35)
    with pytest.raises(ValueError):
        unpack_frame(data[:-1], 0, params.row_sums)


@pytest.mark.parametrize("kind", KINDS)
def test_every_measurement_is_within_half_a_step_and_the_step_is_as_specified(kind):
    encoder = SensingEncoderParams(kind=kind, frame=64, measurements=16, sample_bits=24)
    params = QuantiserParams(encoder=encoder, precision=3)
    for measured in np.concatenate(list(QUANTISER.cases(params).values()))["measurement"].reshape(-1, 16):
        data = packed(params, measured)
        level, shift, _ = HEADER.unpack_from(data)
        assert np.abs(unpack_frame(data, 0, params.row_sums)[0] - measured).max() <= 2**shift / 2
        allowed = max(np.abs(measured - level * params.row_sums).mean() / 2**3, 1)
        assert allowed / 2 < 2**shift <= allowed
    assert packed(params, -7 * params.row_sums) == HEADER.pack(-7, 0, 0)


@pytest.mark.parametrize(
    ("ratio", "settings", "precision"),
    [
        (2, {}, 5),
        (4, {}, 4),
        (7, {}, 4),
        (8, {}, 3),
        (32, {"kind": "bernoulli"}, 2),
        (8, {"precision": "7"}, 7),
        (8, {"threshold": 13}, 6),
    ],
)
def test_the_step_follows_the_ratio_unless_it_is_set(ratio, settings, precision):
    codec = SensingCodec.for_signal(12, 360, ratio, settings)
    assert codec.settings()["precision"] == codec.packer.params.precision == precision
