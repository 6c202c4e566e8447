"""The beats codec, its LASSO and its training."""

import hashlib
import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from sklearn.linear_model import lars_path

from bench.compress.lossless import all_counts
from pulsegate import InputError, SyntheticEcg, compress_recording, from_array, open_recording
from pulsegate.compress import plan
from pulsegate.compress.beats import BeatsCodec, BeatsParams
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate.rate.r_peaks import find_r_peaks
from pulsegate.records.recording import ArrayRecording, Channel
from pulsegate.sensing.base.lasso import lasso
from pulsegate.sensing.beats.dictionary import SHIPPED, BeatDictionary, shipped_dictionary
from pulsegate.sensing.beats.recovery import cut
from pulsegate_tb.stimulus import sample_ecg

FROZEN = Path(__file__).parent / "frozen"
DIGESTS = {"mitdb-1": "fb37e23045fc48ae"}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "x.pgz"


def ecg_counts(**shape):
    return np.rint(200 * SyntheticEcg(**{"seconds": 10, **shape}).generate()[0])


def in_millivolts(counts, fs=360):
    return from_array(np.asarray(counts, dtype=float) / 200, fs, gain=200)


def round_trip(file, counts, fs=360, **options):
    result = compress_recording(
        in_millivolts(counts, fs), file, codec="beats", engine="model", force=True, **options
    )
    return result, decoded(file)


def decoded(file, solver=None):
    return all_counts(PgzRecording(file, solver=solver))[0]


def prd(original, rebuilt):
    return Distortion().add(original, rebuilt).prd_without_mean


@pytest.mark.parametrize("shape", [(30, 90), (60, 20), (2, 50)])
@pytest.mark.parametrize("penalty", [0.001, 0.1, 10])
def test_lasso_equals_scikit_learns(shape, penalty):
    random = np.random.default_rng(1)
    atoms, signal = random.normal(size=shape).cumsum(axis=1), random.normal(size=shape[0])
    signal /= np.linalg.norm(signal)
    wanted = lars_path(
        atoms, signal, alpha_min=penalty * np.linalg.norm(signal) / len(signal), method="lasso"
    )[2][:, -1]
    np.testing.assert_allclose(lasso(atoms, signal, penalty), wanted, atol=1e-7)


def test_lasso_is_optimal_with_repeated_and_empty_atoms():
    atoms = shipped_dictionary().atoms[::3]
    atoms = np.hstack([atoms, atoms[:, :99], -atoms[:, 256:300], 0 * atoms[:, :1]])
    signal = sample_ecg()[0][: len(atoms)] * 200.0
    code = lasso(atoms, signal, 0.5)
    products = (signal - atoms @ code) @ atoms
    assert np.abs(products).max() < 0.5 + 1e-6 and np.count_nonzero(code) > 20
    np.testing.assert_allclose(products[code != 0], 0.5 * np.sign(code[code != 0]), atol=1e-6)


@pytest.mark.slow
def test_the_commands_and_both_engines(cli, ecg_record, file, tmp_path):
    command = ("compress", ecg_record, "--codec", "beats", "-o")
    facts = json.loads(cli(*command, file, "--json", "--report", tmp_path / "x.html").out)
    assert facts["outputs_compared"] > 8000 and 30 <= facts["beats"] <= 40
    assert facts["ratio_in_measurements"] == 14_400 / (7200 + facts["beats"])
    assert facts["ratio_in_bits"] == 12 * 14_400 / (8 * file.stat().st_size) > 4
    assert "no beats were found in V5" in facts["notes"][0]
    assert "rebuilt by the solver lasso" in (tmp_path / "x.html").read_text()

    # Annotations that would put the peaks elsewhere change nothing.
    wfdb.wrann("strip", "atr", np.arange(9, 7000, 99), ["N"] * 71, write_dir=str(tmp_path))
    assert "Beats" in cli(*command, tmp_path / "model.pgz", "--engine", "model").out
    assert (tmp_path / "model.pgz").read_bytes() == file.read_bytes()

    assert cli("decompress", file, "-o", tmp_path / "x.npy").status == 0
    (ecg, flat), back = all_counts(open_recording(ecg_record)), np.load(tmp_path / "x.npy")
    kept = BeatsParams().kept(7200)
    assert len(kept) == 3600 and (back[kept, 0] == ecg[kept]).all() and (back[:, 1] == flat).all()
    assert 0 < prd(ecg, back[:, 0]) < 6


def test_the_dictionary_beats_a_spline_on_a_real_ecg(file):
    counts = np.rint(200 * sample_ecg()[0][:20_000])
    assert prd(counts, round_trip(file, counts, ratio=4)[1]) < 0.9 * prd(counts, decoded(file, "spline"))


def test_the_ratio_and_the_sampling_trade_size_for_error(file):
    counts, sizes, errors = ecg_counts(noise_mv=0.005), [], []
    for ratio in (1, 2.5, 16):
        result, back = round_trip(file, counts, ratio=ratio)
        assert result.ratio_in_measurements == 3600 / (3600 / ratio + result.beats)
        sizes.append(result.file_bytes)
        errors.append(prd(counts, back))
    assert sizes[0] > sizes[1] > sizes[2] and 0 == errors[0] < errors[1] < errors[2]
    assert prd(counts, round_trip(file, counts, ratio=2.5, settings={"sampling": "regular"})[1]) < errors[1]
    assert 0 < prd(counts, round_trip(file, counts, ratio=2.5, settings={"seed": "7"})[1]) != errors[1]


@pytest.mark.parametrize(("fs", "most"), [(100, 45), (250, 15), (1000, 2), (8000, 2)])
def test_other_rates(file, fs, most):
    counts = ecg_counts(fs=fs, seconds=6)
    result, back = round_trip(file, counts, fs)
    assert result.beats >= 6 and prd(counts, back) < most


def test_peaks_lie_on_the_highest_sample():
    counts = ecg_counts(fs=1000, irregularity=0.2) + 1e-3 * np.sin(np.arange(10_000))
    peaks = find_r_peaks(in_millivolts(counts, 1000), 0, "model").samples
    assert len(peaks) >= 11 and all(counts[p] == counts[p - 50 : p + 50].max() for p in peaks)


def test_flutter_that_is_taken_for_beats(file):
    seconds = np.arange(3000) / 360
    counts = np.rint(200 * np.sin(2 * np.pi * 5 * seconds + np.sin(3 * seconds)))
    result, back = round_trip(file, counts)
    assert result.beats > 5 and prd(counts, back) < 3


WITHOUT_BEATS = {
    "asystole": (ecg_counts(bpm=[(2, 80), (2.1, 0), (7, 0), (7.1, 80)], wander_mv=0.2), 360),
    "noise": (np.rint(np.random.default_rng(0).normal(0, 100, 3000)), 360),
    "steps over 24 bits": (np.arange(3000) // 400 % 2 * (2.0**24 - 1), 360),
    "breathing, too slow for the detector": (np.rint(500 * np.sin(np.arange(900) / 9)), 10),
    "too fast for the detector": (np.rint(500 * np.sin(np.arange(900) / 9)), 1e6),
}


@pytest.mark.parametrize("name", WITHOUT_BEATS)
def test_a_stretch_without_beats_is_about_as_good_as_by_spline(file, name):
    counts, fs = WITHOUT_BEATS[name]
    back = round_trip(file, counts, fs)[1]
    assert counts.min() <= back.min() and back.max() <= counts.max()
    assert prd(counts, back) < 1.3 * prd(counts, decoded(file, "spline")) + 0.2


@pytest.mark.parametrize("counts", [[], [7], [np.nan], [np.nan, -3, np.nan], [4, 4], [5] * 3, [-9] * 999])
@pytest.mark.parametrize("ratio", [2, 16])
def test_short_and_flat_records_come_back(file, counts, ratio):
    np.testing.assert_array_equal(round_trip(file, counts, ratio=ratio)[1], counts)


def test_gaps_blocks_and_channels_at_two_rates(file, monkeypatch):
    monkeypatch.setattr(plan, "BLOCK_SAMPLES", 1024)
    signals = [ecg_counts(seconds=20), ecg_counts(seconds=20, fs=500, qrs_mv=-1)]
    signals[0][:40] = signals[0][1000:2100] = signals[0][3000:4000:7] = signals[1][-5:] = np.nan
    first = Channel(name="II", fs=360.0, length=7200, units="mV", gain=200.0)
    channels = [first, replace(first, name="V1", fs=500.0, length=10_000)]
    recording = ArrayRecording("pair", channels, [signal / 200 for signal in signals])
    assert compress_recording(recording, file, codec="beats", engine="model").beats >= 40
    for signal, back in zip(signals, all_counts(open_recording(file)), strict=True):
        assert (np.isnan(signal) == np.isnan(back)).all() and prd(signal, back) < 10


def test_what_is_too_long_for_a_beat_gives_only_its_ends():
    pieces = [(piece.start, piece.stop) for piece in cut(np.array([0, 1, 721, 1442]), 9000, 360)]
    assert pieces == [(0, 1), (1, 721), (721, 977), (1186, 1442), (1442, 1698)]
    assert cut(np.array([]), 300, 360) == []


def test_version_1_still_opens_with_the_same_samples():
    """Rounding may differ between machines, but only for a value that is all but halfway between two counts."""
    difference = decoded(FROZEN / "v1-beats.pgz") - np.load(FROZEN / "v1-beats.npy")
    assert np.isnan(difference).sum() == 100 and np.nansum(np.abs(difference)) <= 1


def test_a_shipped_dictionary_never_changes():
    assert set(SHIPPED) == set(DIGESTS)
    for name, digest in DIGESTS.items():
        dictionary = shipped_dictionary(name)
        content = np.append(dictionary.atoms, dictionary.penalty).astype("<f8").tobytes()
        assert hashlib.sha256(content).hexdigest()[:16] == digest


def test_a_payload_is_not_believed():
    codec, missing = BeatsCodec({}), np.zeros(500, dtype=bool)
    payload, _ = codec.encode(np.arange(500), np.array([100, 400]))
    assert len(codec.decode_block(payload, missing, 360)) == 500
    forged = [
        struct.pack("<IIHHH", *fields) + payload[14:]
        for fields in (
            (0, 9, 2, 100, 300),
            (0, 499, 9999, 100, 300),
            (0, 499, 2, 100, 0),
            (0, 499, 2, 100, 400),
        )
    ]
    for bad in (b"", payload[:12], payload[:-1], payload + b"\0", *forged):
        with pytest.raises(ValueError):
            codec.decode_block(bad, missing, 360)
    with pytest.raises(InputError, match=r"(?s)mitdb-99.*Upgrade"):
        BeatsCodec({"dictionary": "mitdb-99"})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--ratio", 0.5], "from 1.0 to 16.0"),
        (["--ratio", "nan"], "ratio"),
        (["--ratio", 2, "--set", "ratio=3"], "not both"),
        (["--set", "sampling=odd"], "random, regular"),
        (["--set", "frame=64"], "no parameter"),
        (["--set", "sample_bits=8"], "takes 8"),
    ],
)
def test_bad_options(cli, ecg_record, file, options, cause):
    assert cli("compress", ecg_record, "-o", file, "--codec", "beats", *options).refused(cause)
    assert not file.exists()


def test_bad_solvers_and_dictionaries(cli, tmp_path):
    BeatDictionary(np.full((64, 3), np.nan), 1.0).save(tmp_path / "nan.npz")
    np.savez(tmp_path / "later.npz", beats_version=2)
    (tmp_path / "text.npz").write_text("no")
    causes = {"none": "no dictionary", "nan": "damaged", "later": "version 2", "text": "not a dictionary"}
    solvers = {f"lasso:{tmp_path / name}.npz": cause for name, cause in causes.items()}
    for solver, cause in (solvers | {"best": "lasso[:F.npz]"}).items():
        outcome = cli("decompress", FROZEN / "v1-beats.pgz", "-o", tmp_path / "x.npy", "--solver", solver)
        assert outcome.refused(cause) and not (tmp_path / "x.npy").exists()


def test_a_dictionary_of_ones_own_beats_does_better(cli, file, tmp_path):
    shape = {"qrs_ms": 40, "ventricular_spike_mv": 0.5, "irregularity": 0.1}
    np.save(record := tmp_path / "mine.npy", ecg_counts(seconds=60, seed=1, **shape))
    command = ("train", "--beats", record, "--fs", 360, "-o", own := tmp_path / "own.npz")
    assert cli(*command).refused("too few", "--atoms")
    assert cli(*command, "--dictionary").refused("does not go with --beats")
    assert json.loads(cli(*command, "--atoms", 16, "--json").out)["beats"] > 60
    counts = ecg_counts(seconds=20, seed=2, **shape)
    shipped = round_trip(file, counts)[1]
    assert prd(counts, decoded(file, f"lasso:{own}")) < 0.8 * prd(counts, shipped)
