"""The encoders' golden models against the separate decoders."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pulsegate import find_core, simulate
from pulsegate.compress.range import decode_range
from pulsegate.compress.rice import decode_rice
from pulsegate.compress.slope import decode_slope
from pulsegate_models.compress.predictor import BlockPredictor
from pulsegate_models.compress.range import RangeModel, RangeParams
from pulsegate_models.compress.rice import RiceModel, RiceParams
from pulsegate_models.compress.slope import SlopeModel, SlopeParams
from pulsegate_tb.compress.blocks import in_blocks
from pulsegate_tb.compress.range import STRADDLING
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.stimulus import ecg_samples

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@st.composite
def signals(draw, bits):
    """Rails, white noise, or a random walk of any roughness."""
    high, length = (1 << bits) - 1, draw(st.integers(1, 12) | st.integers(1, 1500))
    chance, roughness = np.random.default_rng(draw(st.integers(0, 99))), 1 << draw(st.integers(0, bits))
    walk = np.cumsum(chance.integers(-roughness, roughness + 1, length)) + high // 2
    kinds = [chance.choice([0, high], length), chance.integers(0, high + 1, length), np.clip(walk, 0, high)]
    return kinds[draw(st.sampled_from([0, 1, 2, 2]))]


def slope_frames(samples, **settings):
    params = SlopeParams(**settings)
    return SlopeModel(params).process(in_blocks(params, samples))["frame"]


def rice_bytes(samples, params):
    return RiceModel(params).process(in_blocks(params, samples))["byte"].astype(np.uint8).tobytes()


@seeded
@given(signals(12), st.sampled_from([8, 50, 1024]))
@example(np.array([4095]), 8)
def test_slope_round_trip_and_growth(samples, interval):
    frames = slope_frames(samples, raw_interval=interval)
    np.testing.assert_array_equal(decode_slope(frames.astype(">u2").tobytes()), samples)
    assert len(frames) <= len(samples)


@seeded
@given(st.data(), st.integers(8, 24), st.integers(1, 4))
def test_rice_round_trip_and_growth(data, bits, channels):
    samples = data.draw(signals(bits))
    coded = rice_bytes(samples, RiceParams(sample_bits=bits, channels=channels))
    np.testing.assert_array_equal(decode_rice(coded, len(samples), bits, channels), samples)
    assert len(coded) <= -(-len(samples) * (bits + 12) // 8)


@pytest.mark.parametrize("bits", [8, 12, 24])
def test_white_noise_grows_by_under_a_bit_a_sample(bits):
    noise = np.random.default_rng(0).integers(0, 1 << bits, 20_000)
    assert 8 * len(rice_bytes(noise, RiceParams(sample_bits=bits))) < (bits + 1) * len(noise)


@seeded
@given(st.binary(max_size=200), st.integers(0, 2000), st.integers(8, 24))
def test_decoders_refuse_noise_or_stay_in_range(data, count, bits):
    for decode, high in (
        (decode_slope, 4095),
        (lambda data: decode_range(data, count, bits, count % 3), (1 << bits) - 1),
        (lambda data: decode_rice(data, count, bits), (1 << bits) - 1),
    ):
        try:
            samples = decode(data)
        except ValueError:
            continue
        assert ((samples >= 0) & (samples <= high)).all()


def range_bytes(samples, **settings):
    params = RangeParams(**settings)
    return RangeModel(params).process(in_blocks(params, samples))["byte"].astype(np.uint8).tobytes()


@settings(seeded, max_examples=400)
@given(st.data(), st.integers(8, 24))
def test_range_keeps_its_bound_and_the_rails(data, bits):
    samples, bound = data.draw(signals(bits)), data.draw(st.integers(0, 3) | st.integers(0, 1 << (bits - 2)))
    decoded = decode_range(range_bytes(samples, sample_bits=bits, max_error=bound), len(samples), bits, bound)
    assert np.abs(decoded - samples).max() <= bound
    assert decoded.min() >= 0 and decoded.max() < 1 << bits


def test_range_decodes_after_its_interval_has_all_but_closed():
    model, widths = RangeModel(RangeParams()), []
    for sample in STRADDLING:
        model.process(model.params.i.words(sample=[sample], last=[0]))
        widths.append(np.ptp(model._code.interval))
    assert min(widths) < 64
    np.testing.assert_array_equal(decode_range(range_bytes(STRADDLING), len(STRADDLING), 12), STRADDLING)


def until_a_weight_wraps(max_error):
    """Each sample is the one of six that raises the first weights most. Some ECG follows the wrap."""
    predictor, chance, samples = BlockPredictor(12, max_error=max_error), np.random.default_rng(0), []

    def after(sample):
        trial = deepcopy(predictor)
        trial.misses(np.array([sample]))
        return trial, (trial._channels["weights"] - predictor._channels["weights"])[0, :, 0], sample

    for _ in range(5000):
        trials = map(after, chance.integers(0, 4096, 6))
        predictor, change, sample = max(trials, key=lambda trial: trial[1].astype(np.int16).sum())
        samples.append(sample)
        if change.min() < -60_000:
            return np.append(samples, ecg_samples(1)["code"])
    pytest.fail("no weight wrapped")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "bound"), [("rice", 0), ("range", 0), ("range", 2)])
def test_the_rtls_code_decodes_after_a_weight_has_wrapped(name, bound):
    core, samples = (
        find_core(name).configured({"max_error": bound} if bound else {}),
        until_a_weight_wraps(bound),
    )
    coded = simulate(core, in_blocks(core.params, samples))["o"]["byte"].astype(np.uint8).tobytes()
    decoded = (
        decode_rice(coded, len(samples), 12)
        if name == "rice"
        else decode_range(coded, len(samples), 12, bound)
    )
    assert np.abs(decoded - samples).max() == bound


def test_range_refuses_a_block_of_another_length():
    samples = ecg_samples(5)["code"]
    coded = range_bytes(samples)
    for data, count in ((coded[:-9], 1000), (coded + bytes(1), 1000), (coded, 900), (coded, 1100), (b"", 1)):
        with pytest.raises(ValueError, match="not a range block"):
            decode_range(data, count, 12)


def test_each_kind_of_slope_frame():
    residuals = [1, -2, 0, 0, 1, -1, 3, -4, 0, 0, 15, -16, 0, 63, -64, 64]
    samples = 2000 + np.cumsum(np.cumsum([0, 0, *residuals]))
    wanted = [0x37D0, 0x37D0, 0b0000_01_10_00_00_01_11, 0b0001_011_100_000_000, 0b1_01111_10000_00000]
    assert slope_frames(samples).tolist() == [*wanted, 0b01_0111111_1000000, 0x3000 | samples[-1]]


def test_a_receiver_can_join_at_two_raw_frames():
    samples = ecg_samples(20)["code"] // 8
    frames = slope_frames(samples, raw_interval=500)[100:]
    raw = frames >> 12 == 3
    tail = decode_slope(frames[np.argmax(raw[:-1] & raw[1:]) :].astype(">u2").tobytes())
    assert len(tail) > len(samples) - 1100
    np.testing.assert_array_equal(tail, samples[-len(tail) :])


def test_channels_do_not_disturb_one_another():
    ecg = ecg_samples(30)["code"]
    apart = sum(len(rice_bytes(signal, RiceParams())) for signal in (ecg, 4095 - ecg[::-1]))
    together = rice_bytes(np.column_stack([ecg, 4095 - ecg[::-1]]).ravel(), RiceParams(channels=2))
    assert abs(len(together) - apart) <= 1


def test_rice_cycles():
    with Run(find_core("rice")) as run:
        run.feed(in_blocks(RiceParams(), ecg_samples(20)["code"] // 4))
        run.finish()
    assert run.cycles // 4000 == 38
