"""`compress` says what a lossy file lost."""

import json

import numpy as np
import pytest

from pulsegate import compress_recording, from_array, open_recording
from pulsegate.compress.container import BLOCK_SAMPLES
from pulsegate.compress.loss import Distortion
from pulsegate.compress.sensing import SensingCodec


@pytest.mark.parametrize("codec", ["cs", pytest.param("beats", marks=pytest.mark.slow)])
def test_a_good_file_states_its_error_and_gives_no_warning(cli, ecg_record, tmp_path, codec):
    file = tmp_path / "x.pgz"
    command = ("compress", ecg_record, "-o", file, "--codec", codec, "--ratio", 2, "--engine", "model")
    facts = json.loads(cli(*command, "--json").out)
    original, rebuilt = (open_recording(path).counts(0, 0, 7200) - 1024 for path in (ecg_record, file))
    ecg, flat = facts["loss"]
    assert ecg["prd"] == pytest.approx(Distortion().add(original, rebuilt).prd) and ecg["prd"] > 0
    assert (ecg["samples"], flat["prd"], facts["warning"]) == (7200, 0, None)
    text = cli(*command).out
    assert f"MLII: {ecg['prd']:.2f} %" in text and "Warning" not in text


@pytest.mark.parametrize("offset", [0, 3000])
def test_a_bad_file_is_warned_of_whatever_its_offset(cli, tmp_path, offset):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).integers(-100, 100, 1024) + offset)
    options = ("--fs", 125, "--codec", "cs", "--engine", "model")
    outcome = cli("compress", tmp_path / "noise.npy", "-o", tmp_path / "x.pgz", *options)
    assert outcome.status == 0 and "Warning" in outcome.out and "above 9 %" in outcome.out


def test_a_lossless_file_is_not_decoded(ecg_record, tmp_path):
    result = compress_recording(ecg_record, tmp_path / "x.pgz", engine="model")
    assert (result.loss, result.warning) == ([], None)


def test_the_sample_is_spread_out_and_avoids_gaps(tmp_path, monkeypatch):
    signal, decoded = np.full((9, BLOCK_SAMPLES), np.nan), []
    for block in (0, 1, 2, 3, 7, 8):
        signal[block, : 100 + block] = 5
    monkeypatch.setattr(
        SensingCodec, "decode", lambda self, payload, count, fs: decoded.append(count) or np.zeros(count)
    )
    compress_recording(from_array(signal.ravel(), 360), tmp_path / "x.pgz", codec="cs", engine="model")
    assert decoded == [101, 103, 107]
