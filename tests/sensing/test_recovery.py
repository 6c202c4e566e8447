"""K-SVD, sparse coding, and the recovery of subsampled and lost samples."""

import json
from pathlib import Path

import numpy as np
import pytest

from bench.databases import BIDMC_TEST
from bench.node import pulse_link
from pulsegate import InputError, from_array
from pulsegate.node.radio import PacketLoss
from pulsegate.sensing.base.greedy import omp_codes
from pulsegate.sensing.base.ksvd import ksvd
from pulsegate.sensing.gaps.filling import basis_for
from pulsegate.sensing.recovery import recover_samples
from pulsegate.sensing.solvers import CS, GAPS, Form, solvers_for
from pulsegate.sensing.trainers import resampled, train_dictionary
from pulsegate_tb.stimulus import sample_ecg

SOLVERS = [solver.name for solver in solvers_for(GAPS)]
LEARNED = [solver.name for solver in solvers_for(GAPS) if solver.form is not Form.CURVE]
SPARSE = [f"cs:{solver.name}" for solver in solvers_for(CS) if solver.form is Form.SPARSE]
PLACES, CHANCE = np.arange(750), np.random.default_rng(2).random(750)
EVEN = {
    "every second": PLACES % 2 == 0,
    "every third": PLACES % 3 == 1,
    "every third, with loss": (PLACES % 3 == 0) & (CHANCE > 0.3),
    "every eighth": PLACES % 8 == 0,
    "two in five, evenly": PLACES * 2 % 5 < 2,
    "pairs": PLACES % 8 < 2,
    "even at the end": np.where(PLACES < 500, CHANCE < 0.5, PLACES % 3 == 0),
}
UNEVEN = {
    "a tenth": CHANCE < 0.1,
    "a third": CHANCE < 0.33,
    "short gaps": PLACES % 100 >= 20,
    "long gaps": PLACES % 400 >= 150,
    "a third, with long gaps": (CHANCE < 0.33) & (PLACES % 300 < 180),
}
FROZEN = Path(__file__).with_name("dictionary_v1.npz")
"""Learned from `tones(4000)` at 100 Hz, with segment=32 and atoms=12."""


def pulse(count, fs=60):
    phase = (np.arange(count) / fs * 1.23) % 1
    return sum(
        np.exp(-(((p - 0.3) / 0.13) ** 2)) + 0.45 * np.exp(-(((p - 0.62) / 0.17) ** 2))
        for p in (phase, phase + 1, phase - 1)
    )


def tones(count, start=0, fs=100):
    n = np.arange(start, start + count) * 100 / fs
    return np.sin(0.3 * n) + 0.7 * np.sin(0.83 * n)


def thinned(signal, step=3, loss=0.2):
    kept = (np.arange(len(signal)) % step == 0) & (np.random.default_rng(1).random(len(signal)) >= loss)
    return np.where(kept, signal, np.nan)


def error(signal, recovered):
    return np.linalg.norm(signal - recovered) / np.linalg.norm(signal - signal.mean())


def planted(length, atoms, sparsity, count):
    random = np.random.default_rng(0)
    dictionary = random.normal(size=(length, atoms))
    weights = random.uniform(1, 2, (count, atoms)) * random.choice([-1, 1], (count, atoms))
    codes = weights * (random.random((count, atoms)).argsort(axis=1) < sparsity)
    return dictionary / np.linalg.norm(dictionary, axis=0), codes


def test_ksvd_finds_planted_atoms():
    atoms, codes = planted(20, 30, 2, 400)
    signals = codes @ atoms.T + np.random.default_rng(1).normal(0, 0.02, (400, 20))
    found = [np.sum(np.abs(atoms.T @ ksvd(signals, 30, 2, rounds)).max(axis=1) > 0.99) for rounds in (1, 25)]
    assert found[0] < 5 and found[1] >= 27


@pytest.mark.parametrize(
    ("signals", "sparsity", "cause"),
    [(np.eye(3), 1, "too few"), (np.eye(9), 5, "sparsity"), (np.full((9, 9), np.nan), 1, "finite")],
)
def test_ksvd_refuses(signals, sparsity, cause):
    with pytest.raises(InputError, match=cause):
        ksvd(signals, 4, sparsity, 2)


@pytest.mark.parametrize("scale", [1e-12, 1e7])
def test_sparse_coding_finds_planted_codes(scale):
    atoms, codes = planted(48, 64, 3, 10)
    codes[0] = 0
    signals = scale * codes @ atoms.T
    np.testing.assert_allclose(omp_codes(atoms, signals, 3) / scale, codes, atol=1e-9)


def test_bidmc_pulse_through_the_interleaver_and_burst_loss(database):
    database("bidmc")
    blocks = pulse_link.ppg_blocks(BIDMC_TEST)
    observed = pulse_link.received(blocks, pulse_link.PPG, PacketLoss(0.2, 5))
    recovered, line = (
        pulse_link.best_guess(observed, 60, kind="ppg", solver=name) for name in (None, "linear")
    )
    errors = pulse_link.errors(blocks, recovered)
    assert len(errors) == 900
    assert errors.mean() <= 0.12 < pulse_link.errors(blocks, line).mean()
    assert pulse_link.rate_errors(blocks, recovered).mean() <= 1


def test_ecg_beats_a_straight_line_and_is_not_taken_for_a_pulse():
    ecg = resampled(sample_ecg()[0][: 10 * 360], 360, 250)
    observed = thinned(ecg)
    recovered = np.concatenate(
        [recover_samples(block, 250, kind="ecg") for block in observed.reshape(-1, 625)]
    )
    assert error(ecg, recovered) < 0.8 * error(ecg, recover_samples(observed, 250, solver="linear"))
    for kind, given in (("ecg", observed[:1250]), ("ppg", thinned(pulse(1250, 250), step=12))):
        np.testing.assert_array_equal(recover_samples(given, 250), recover_samples(given, 250, kind=kind))


@pytest.mark.parametrize("solver", [*SOLVERS, "cs:fast", "cs:omp:dct"])
def test_scale_and_offset_do_not_matter_and_given_samples_stay(solver):
    observed = thinned(pulse(200), step=1, loss=0.6) if solver == "cs:omp:dct" else thinned(pulse(200))
    given, plain = np.isfinite(observed), recover_samples(observed, 60, kind="ppg", solver=solver)
    np.testing.assert_array_equal(plain[given], observed[given])
    assert np.isfinite(plain).all() and not given.all()
    for scale, offset in ((1e-9, 0), (300, 8e6)):
        moved = recover_samples(observed * scale + offset, 60, kind="ppg", solver=solver)
        np.testing.assert_allclose((moved - offset) / scale, plain, atol=1e-3)


@pytest.mark.parametrize("solver", LEARNED)
def test_learned_solvers_beat_a_straight_line(solver):
    signal = pulse(360)
    observed = thinned(signal, step=4)
    ours, line = (recover_samples(observed, 60, kind="ppg", solver=name) for name in (solver, "linear"))
    assert error(signal, ours) < 0.9 * error(signal, line)


@pytest.mark.parametrize(("fs", "step"), [(75, 2), (200, 6)])
@pytest.mark.parametrize("solver", ["mixture", "lars"])
def test_a_dictionary_serves_other_rates(solver, fs, step):
    signal = tones(241, fs=fs)
    assert (
        error(signal, recover_samples(thinned(signal, step, 0), fs, dictionary=FROZEN, solver=solver)) < 0.05
    )


def test_compressed_sensing_is_exact_on_a_sparse_signal_sampled_at_random():
    signal = np.cos(np.pi * 9 * (np.arange(128) + 0.5) / 128)
    observed = thinned(signal, step=1, loss=0.6)
    assert error(signal, recover_samples(observed, 60, solver="cs:bp:dct")) < 1e-3


@pytest.mark.parametrize("pattern", EVEN)
@pytest.mark.parametrize("solver", [*SPARSE, "cs:cosamp:dct", "cs:omp:fourier"])
def test_a_sparse_solver_refuses_evenly_spaced_samples(solver, pattern):
    with pytest.raises(InputError, match="evenly spaced"):
        recover_samples(np.where(EVEN[pattern], pulse(750), np.nan), 60, solver=solver)


@pytest.mark.parametrize("length", [9, 30, 100])
def test_a_short_even_signal_is_refused_too(length):
    with pytest.raises(InputError, match="evenly spaced"):
        recover_samples(thinned(pulse(length), loss=0), 60, solver="cs:cosamp")


@pytest.mark.parametrize("share", [0.1, 0.2, 0.5, 0.95])
def test_random_samples_are_not_taken_for_even_ones(share):
    signal = np.where(np.random.default_rng(3).random(100_000) < share, pulse(100_000), np.nan)
    assert basis_for(signal, "") == "dct"


@pytest.mark.parametrize(
    "solver", [*SOLVERS, "cs:best", "cs:fast", *SPARSE, *(f"{name}:fourier" for name in SPARSE)]
)
def test_no_solver_goes_far_beyond_the_given_samples(solver):
    ecg = resampled(sample_ecg()[0][:1200], 360, 250)[:750]
    for name, kept in (UNEVEN if solver.removesuffix(":fourier") in SPARSE else UNEVEN | EVEN).items():
        found = recover_samples(
            np.where(kept, ecg, np.nan), 250, kind="ecg", solver=solver, longest_gap=np.inf
        )
        assert np.abs(found - found.clip(ecg[kept].min(), ecg[kept].max())).max() <= np.ptp(ecg[kept]) / 2, (
            name
        )


@pytest.mark.parametrize("solver", ["mixture", "lars", "omp"])
def test_identity_atoms_reject_spikes(solver):
    signal = pulse(300)
    observed = thinned(signal, loss=0)
    observed[[39, 84, 162, 282]] = [2, -1, -1, 2.5]
    kept, rejected = (recover_samples(observed, 60, kind="ppg", solver=solver, outliers=n) for n in (0, 2))
    assert error(signal, rejected) < 0.15 and error(signal, kept) > 0.5


def test_a_clean_signal_has_no_outliers():
    observed = thinned(pulse(640), loss=0)
    plain = recover_samples(observed, 60, kind="ppg")
    np.testing.assert_array_equal(recover_samples(observed, 60, kind="ppg", outliers=3), plain)


def test_long_gaps_stay_open():
    observed = pulse(600)
    observed[:13] = observed[100:125] = observed[200:226] = observed[300:500] = observed[-12:] = np.nan
    left = np.flatnonzero(np.isnan(recover_samples(observed, 60, kind="ppg")))
    np.testing.assert_array_equal(left, np.r_[:13, 200:226, 300:500])
    assert np.isfinite(recover_samples(observed, 60, kind="ppg", longest_gap=np.inf)).all()


@pytest.mark.parametrize("solver", [*SOLVERS, "cs:best", "cs:bp"])
def test_short_flat_and_empty_signals(solver):
    for given in ([], [np.nan], [np.nan] * 200, [7], [7, np.nan], [7, np.nan, 7], [7, np.nan, np.nan] * 20):
        expected = np.full(len(given), 7 if 7 in given else np.nan)
        np.testing.assert_array_equal(recover_samples(given, 60, solver=solver, outliers=1), expected)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"observed": np.zeros((3, 3))}, "one-dimensional"),
        ({"observed": ["1"]}, "numbers"),
        ({"observed": [[1], [1, 2]]}, "one-dimensional"),
        ({"observed": [0, np.inf]}, "sample 1 is infinite"),
        ({"fs": 0}, "sampling rate"),
        ({"fs": 5}, "no shipped dictionary"),
        ({"fs": 5000, "kind": "ppg"}, "15 to 600 Hz"),
        ({"kind": "emg"}, "ecg and ppg"),
        ({"kind": "ppg", "dictionary": FROZEN}, "not both"),
        ({"solver": "magic"}, "no solver"),
        ({"solver": "cs:magic"}, "no solver"),
        ({"solver": "cs:omp:wavelet"}, "dct or fourier"),
        ({"solver": "cs:bp:identity"}, "dct or fourier"),
        ({"outliers": -1}, "outliers"),
        ({"longest_gap": np.nan}, "longest_gap"),
        ({"dictionary": "absent.npz"}, "no dictionary at"),
        ({"dictionary": FROZEN.with_name("prior_v1.npz")}, "not a dictionary"),
    ],
)
def test_bad_input_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        recover_samples(**{"observed": [1, np.nan, 2], "fs": 60, **changes})


@pytest.mark.parametrize("solver", LEARNED)
def test_a_file_of_version_1_still_serves(solver):
    signal = tones(151, start=9000)
    recovered = recover_samples(thinned(signal, loss=0), 100, dictionary=FROZEN, solver=solver)
    assert error(signal, recovered) < 0.05


def test_damaged_and_newer_files_are_refused(tmp_path):
    path, arrays = tmp_path / "bad.npz", dict(np.load(FROZEN))
    changes = [{"atoms": arrays["atoms"] * np.nan}, {"shares": -arrays["shares"]}, {"mixture": np.eye(3)}]
    for change, cause in [
        ({"dictionary_version": 2}, "version 2"),
        *((own, "is damaged") for own in changes),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(InputError, match=cause):
            recover_samples([1.0], 100, dictionary=path)
    path.write_bytes(FROZEN.read_bytes()[:-100])
    with pytest.raises(InputError, match="is damaged"):
        recover_samples([1.0], 100, dictionary=path)


def test_a_trained_dictionary_knows_its_own_signal(cli, tmp_path):
    record, path, training = tmp_path / "tones.npy", tmp_path / "mine.npz", tones(1500)
    training[700:720] = np.nan
    np.save(record, training)
    run = cli(
        "train", record, "--fs", 100, "-o", path, "--dictionary", "--segment", 32, "--atoms", 8, "--json"
    )
    assert json.loads(run.out) == {"file": str(path), "records": 1, "fs": 100}
    signal = tones(301, start=9000)
    observed = thinned(signal, loss=0)
    assert error(signal, recover_samples(observed, 100, dictionary=path)) < 0.02
    assert error(signal, recover_samples(observed, 100, kind="ppg")) > 0.05


def test_training_refuses(cli, ecg_record, tmp_path):
    path = tmp_path / "mine.npz"
    for extra, cause in [
        (["--atoms", 8], "needs --dictionary"),
        (["--dictionary", "--excerpts", 3], "does not go with"),
        (["--dictionary", "--channel", "V5"], "vary"),
        (["--dictionary", "--segment", 3], "16 to 256"),
        (["--dictionary", "--atoms", 1000], "too few"),
        (["--dictionary", "--rate", 0], "--rate"),
    ]:
        assert cli("train", ecg_record, "-o", path, *extra).refused(cause)
    with pytest.raises(InputError, match="at least one"):
        train_dictionary([], path)
    with pytest.raises(InputError, match="vary"):
        train_dictionary([from_array(np.full(999, np.nan), 60)], path)
    assert not path.exists()
