"""The compressed-sensing encoder, its matrices and its file."""

import json
from pathlib import Path

import numpy as np
import pytest

from pulsegate import InputError, compress_recording, find_core, from_array, open_recording, simulate
from pulsegate.compress.container import intact_blocks, read_header
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate.fpga.size import measure_size
from pulsegate_models.compress.matrices import KINDS
from pulsegate_models.compress.sensing import SensingEncoderModel, SensingEncoderParams
from pulsegate_models.compress.threshold import ThresholdModel, ThresholdParams
from pulsegate_tb.compress.blocks import in_blocks
from pulsegate_tb.sim.benches import bench_cases
from pulsegate_tb.stimulus import ecg_samples

ENCODER = find_core("cs-encoder")


@pytest.mark.parametrize(("kind", "lanes"), list(zip(KINDS, [4, 1, 10, 1, 4, 1, 4], strict=True)))
@pytest.mark.slow
def test_rtl_equals_model(kind, lanes):
    """The benchmark crosses every kind with every number of lanes, at full size, and adds real EMG."""
    core = ENCODER.configured({"frame": 24, "measurements": 10, "kind": kind, "lanes": lanes})
    assert len(simulate(core, np.concatenate(list(bench_cases(core).values())))["o"]) > 200


@pytest.mark.parametrize(("frame", "measurements"), [(1024, 256), (512, 32), (100, 37)])
@pytest.mark.parametrize("kind", KINDS)
def test_matrices_are_what_they_are_called(kind, frame, measurements):
    phi = SensingEncoderParams(kind=kind, frame=frame, measurements=measurements).matrix
    assert np.linalg.matrix_rank(phi) == measurements and np.unique(phi, axis=1).shape[1] == frame
    if kind == "sparse":
        assert set(phi.ravel()) == {0, 1} and (phi.sum(axis=0) == 4).all()
    elif kind == "uniform":
        assert set(phi.ravel()) == set(range(-32, 32))
    elif kind == "gaussian":
        assert abs(phi.mean()) < 0.5 and 0.65 < np.mean(np.abs(phi) <= phi.std()) < 0.73
    elif kind == "triangular":
        np.testing.assert_array_equal(np.abs(phi), np.triu(np.ones_like(phi)))
    else:
        assert set(phi.ravel()) == {-1, 1} and abs(phi.mean()) < 3 / np.sqrt(frame)
        assert (phi[1:, 1:] == phi[:-1, :-1]).all() == (kind != "bernoulli")
        assert (phi[1:, 0] == phi[:-1, -1]).all() == (kind == "circulant")


def test_a_matrix_that_cannot_be_sound_is_refused():
    with pytest.raises(InputError, match="distinct columns"):
        SensingEncoderParams(frame=80, measurements=8)


def test_frames_are_products_and_a_short_one_is_padded():
    params, x = SensingEncoderParams(), ecg_samples(6)["code"] - 2048
    measured = SensingEncoderModel(params).process(in_blocks(params, x))["measurement"]
    np.testing.assert_array_equal(measured, (np.pad(x, (0, 336)).reshape(3, 512) @ params.matrix.T).ravel())


def test_thresholding_against_floating_point():
    params, x = ThresholdParams(epoch=65535), ecg_samples(20)["code"] - 2048
    got = ThresholdModel(params).process(in_blocks(params, x))["sample"]
    swing = x - np.convolve(np.pad(x, (9, 0), "edge"), np.ones(10) / 10, "valid")
    margin = np.abs(swing) - 13 / 256 * (np.maximum.accumulate(x) - np.minimum.accumulate(x))
    assert not got[margin < -2].any() and (got == x)[margin > 2].all()
    assert 0.5 < np.mean(got == 0) < 0.95


def test_through_the_rtl_and_back(cli, ecg_record, tmp_path):
    file = tmp_path / "x.pgz"
    facts = json.loads(cli("compress", ecg_record, "-o", file, "--codec", "cs", "--ratio", 4, "--json").out)
    with file.open("rb") as opened:
        bodies = [length for *_, length in intact_blocks(opened, read_header(opened, file.name)[1])]
        payload_bytes = sum(bodies) - 2 * len(bodies)  # Each starts with its count of gaps.
    assert (facts["ratio_in_measurements"], facts["outputs_compared"]) == (4, 2 * 15 * 128 + payload_bytes)
    assert facts["ratio_in_bits"] == 12 * 2 * 7200 / 8 / file.stat().st_size
    original = open_recording(ecg_record).counts(0, 0, 7200) - 1024
    prd = {}
    for solver in ("best", "fast"):
        assert cli("decompress", file, "-o", tmp_path / "x.npy", "--solver", solver, "--force").status == 0
        rebuilt = np.load(tmp_path / "x.npy") - 1024
        prd[solver] = Distortion().add(original, rebuilt[:, 0]).prd
        assert np.abs(rebuilt[:, 1]).max() < 0.5, "the flat channel"
    assert prd["best"] < prd["fast"] < 15
    assert cli("decompress", file, "-o", tmp_path / "x.npy", "--solver", "magic").refused("no solver", "best")


def test_gaps_stay_gaps_and_thresholding_rests_on_the_baseline(tmp_path):
    signal = np.where(np.arange(900) % 200 == 150, 700.0, 0)
    signal[300:310] = np.nan
    options = {"codec": "cs", "engine": "model", "settings": {"threshold": 40, "precision": 12}}
    compress_recording(from_array(signal, 360), tmp_path / "x.pgz", **options)
    np.testing.assert_allclose(open_recording(tmp_path / "x.pgz").counts(0, 0, 900), signal, atol=1)


def test_version_1_still_opens():
    frozen = PgzRecording(Path(__file__).parent / "frozen" / "v1-cs.pgz", solver="fast")
    wanted = np.abs(np.arange(999) % 150 - 75.0) - 40
    assert [channel.length for channel in frozen.channels] == [1000, 1000]
    assert Distortion().add(wanted, frozen.counts(1, 0, 999)).prd < 10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--codec", "cs", "--ratio", "0.5"], "from 1 to 64"),
        (["--codec", "cs", "--ratio", "nan"], "from 1 to 64"),
        (["--codec", "cs", "--set", "precision=x"], "precision"),
        (["--codec", "cs", "--set", "lanes=3"], "power of two"),
        (["--codec", "rice", "--ratio", "4"], "lossless"),
    ],
)
def test_bad_options(cli, ecg_record, tmp_path, options, cause):
    assert cli("compress", ecg_record, "-o", tmp_path / "x.pgz", *options).refused(cause)


@pytest.mark.slow
def test_size_on_the_up5k():
    size = measure_size(ENCODER, place=False)
    assert size.logic_cells <= 400 and size.multipliers == 0
