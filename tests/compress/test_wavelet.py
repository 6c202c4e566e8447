"""The wavelet coder against its decoder and NumPy, and the codec's steps."""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest

from pulsegate import InputError, compress_recording, from_array, open_recording
from pulsegate.compress.wavelet_decoder import decode_wavelet
from pulsegate_models.compress import wavelet as k
from pulsegate_models.compress.wavelet import WaveletModel, WaveletParams
from pulsegate_tb.compress.blocks import in_blocks
from pulsegate_tb.compress.wavelet import at_step, largest_in_each_band
from pulsegate_tb.stimulus import sample_ecg

ECG, FS = sample_ecg()[:2]


def coded(samples, step, bits=12):
    params = WaveletParams(sample_bits=bits)
    words = WaveletModel(params).process(at_step(step, in_blocks(params, np.asarray(samples))))
    return words["byte"].astype(np.uint8).tobytes()


@pytest.mark.parametrize("length", [*range(1, 20), 136, 137, 1000])
def test_a_block_of_any_length_comes_back_to_its_last_sample(length):
    samples = np.random.default_rng(length).integers(0, 4096, length)
    assert abs(decode_wavelet(coded(samples, 1), length, 12) - samples).max() <= 2


@pytest.mark.parametrize(("bits", "step"), [(8, 8), (12, 40), (16, 1000), (24, 100_000)])
def test_the_error_on_noise_is_about_a_third_of_the_step(bits, step):
    samples = np.random.default_rng(0).integers(1 << bits - 2, 3 << bits - 2, 8000)
    error = decode_wavelet(coded(samples, step, bits), len(samples), bits) - samples
    assert 0.28 < np.sqrt(np.mean(error**2.0)) / step < 0.36


@pytest.mark.parametrize("level", [0, 1234, 4095])
def test_a_flat_signal_is_exact_and_costs_next_to_nothing(level):
    data = coded(np.full(30_000, level), 1)
    assert len(data) < 70 and (decode_wavelet(data, 30_000, 12) == level).all()


def test_no_signal_passes_a_bands_bound_and_the_worst_comes_close():
    params = WaveletParams()
    values = largest_in_each_band(params) - 2048 << k.FRACTION
    bands, coefficients = k._transform(values, 0, np.zeros((k.LEVELS, k.GROUP), dtype=np.int64)).T
    for band in range(k.BANDS):
        bound = params.largest_coefficient(band)
        assert (
            0.99 * bound < abs(coefficients[bands == band]).max() <= bound < 1 << params.coefficient_bits - 1
        )


def test_the_lifting_is_the_13_7_filter_bank():
    """The taps are those of the interpolating wavelet with four vanishing moments each way."""
    high, low = np.array([1, 0, -9, 16, -9, 0, 1]) / 16, np.array([-1, 0, 18, -16, -63, 144, 348]) / 512
    values = np.random.default_rng(0).integers(-8000, 8000, 2000)
    bands, coefficients = k._transform(values, 0, np.zeros((k.LEVELS, k.GROUP), dtype=np.int64)).T
    signal = values.astype(float)
    for band in range(k.LEVELS):
        details, signal = (
            np.convolve(signal, taps)[: len(signal) : 2] for taps in (high, [*low, *low[-2::-1]])
        )
        np.testing.assert_allclose(coefficients[bands == band], details, atol=3)
    np.testing.assert_allclose(coefficients[bands == k.LEVELS], signal, atol=3)


def test_it_keeps_up_with_360_hz_on_a_watch_crystal():
    """The contract itself is tried in Verilator, with those of the other cores."""
    contract = WaveletParams().timing_contract
    assert contract.rate_hz == 360 and contract.clock_hz <= 32_768


def test_bytes_that_are_not_the_blocks_are_refused():
    data, chance = coded(np.rint(2048 + 200 * ECG[:3000]).astype(int), 10), np.random.default_rng(0)
    for wrong in (
        data[:-1],
        data + b"\0",
        b"",
        bytes(500),
        b"\xff" * 500,
        *(chance.bytes(300) for _ in range(50)),
    ):
        with pytest.raises(ValueError, match="not a wavelet block"):
            decode_wavelet(wrong, 3000, 12)


def round_trip(tmp_path, recording, **choices):
    result = compress_recording(recording, tmp_path / "x.pgz", engine="model", force=True, **choices)
    return result, open_recording(result.path).read(0, 0, recording.channels[0].length)


def test_the_command_runs_the_rtl_and_tells_the_error(cli, tmp_path):
    np.savetxt(tmp_path / "ecg.csv", ECG[:40_000], header="ECG [mV]", comments="", fmt="%.3f")
    outcome = cli(
        "compress", tmp_path / "ecg.csv", "--fs", FS, "-o", tmp_path / "x.pgz", "--step", "60uV", "--json"
    )
    facts = json.loads(outcome.out)
    assert (facts["codec"], facts["lossy"], facts["warning"]) == ("wavelet", ["wavelet"], None)
    assert facts["outputs_compared"] > 3000
    assert 0.005 < np.std(open_recording(tmp_path / "x.pgz").read(0, 0, 40_000) - ECG[:40_000]) < 0.02


@pytest.mark.parametrize(
    ("units", "scale", "gain"), [("mV", 1, 200), ("mV", 0.1, 20_000), ("uV", 1000, 4), ("", 7, 50)]
)
@pytest.mark.parametrize("every", [1, 3])
def test_the_default_step_suits_any_scale_and_rate(tmp_path, units, scale, gain, every):
    signal = np.rint(ECG[:60_000:every] * scale * gain) / gain
    result, rebuilt = round_trip(
        tmp_path, from_array(signal, FS / every, units=units, gain=gain), codec="wavelet"
    )
    assert 0.02 < np.std(rebuilt - signal) / np.std(signal) < 0.09 and not result.warning


def test_the_default_step_keeps_noise_within_the_warning(tmp_path):
    noise = np.rint(np.random.default_rng(0).normal(0, 300, 20_000))
    assert not round_trip(tmp_path, from_array(noise, 500, units=""), codec="wavelet")[0].warning


@pytest.mark.parametrize(
    ("units", "choices", "cause"),
    [
        ("mV", {"step": 0}, "from 1 to 1,023 counts"),
        ("mV", {"step": "9mV"}, "it is 1,800"),
        ("mV", {"step": "fine"}, "--step takes whole counts"),
        ("g", {"step": "50uV"}, "give --step in counts"),
        ("mV", {"step": 4, "codec": "rice"}, "only the wavelet codec"),
        ("mV", {"step": 4, "settings": {"step": 5}}, "not both"),
        ("mV", {"codec": "wavelet", "ratio": 10}, "give --step"),
    ],
)
def test_a_step_that_cannot_be_used_is_refused(tmp_path, units, choices, cause):
    with pytest.raises(InputError, match=cause):
        round_trip(tmp_path, from_array(np.rint(200 * ECG[:500]) / 200, FS, units=units, gain=200), **choices)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("codec", "ratios"), [("cs", (1.42, 2.78, 4, 4)), ("beats", (1, 1.39, 2, 2))])
def test_the_default_ratio_follows_the_sampling_rate(tmp_path, codec, ratios):
    for fs, ratio in zip((128, 250, 360, 1000), ratios, strict=True):
        result, _ = round_trip(tmp_path, from_array(np.rint(200 * ECG[:1024]), fs, units=""), codec=codec)
        assert result.ratio_in_measurements == pytest.approx(ratio, rel=0.03)


def test_a_frozen_file_opens():
    got = open_recording(Path(__file__).parent / "frozen" / "v2-wavelet.pgz").counts(0, 0, 40_000)
    assert np.flatnonzero(np.isnan(got)).tolist() == list(range(5000, 5100))
    assert zlib.crc32(np.nan_to_num(got).astype("<i2").tobytes()) == 929460192
