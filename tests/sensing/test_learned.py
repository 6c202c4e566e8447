from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from pulsegate import InputError, train_prior
from pulsegate.formats.reader import open_recording
from pulsegate.sensing.base.problems import Frames
from pulsegate.sensing.compressed.features import expected_from_other_beats
from pulsegate.sensing.compressed.prior import SHIPPED
from pulsegate.sensing.solvers import frame_solver
from pulsegate_models.compress.matrices import KINDS
from pulsegate_models.compress.sensing import SensingEncoderParams

FROZEN = Path(__file__).with_name("prior_v1.npz")
both = pytest.mark.parametrize("method", ["best", "fast"])


@pytest.fixture(scope="module")
def ecg():
    return 200 * open_recording().read(0, 0, 24_000)


def encoder(**settings):
    return SensingEncoderParams(**settings).matrix.astype(float)


def rebuild(method, signal, matrix, fs=360, prior=None, noise=0.0):
    frames = signal.reshape(-1, matrix.shape[1])
    measured = frames @ matrix.T + np.random.default_rng(0).normal(0, noise**0.5, (len(frames), len(matrix)))
    problem = Frames(matrix=matrix, measured=measured, noise=np.full(len(frames), noise), fs=fs)
    return frame_solver(f"{method}:{prior or ''}")(problem).ravel()


def error(method, signal, matrix, **options):
    return np.sqrt(np.mean((rebuild(method, signal, matrix, **options) - signal) ** 2)) / signal.std()


@pytest.mark.parametrize(("fs", "ratio"), [(125, 2), (250, 4), (360, 4), (1000, 8)])
def test_best_beats_fast_at_any_rate(ecg, fs, ratio):
    signal = resample_poly(ecg, *Fraction(fs, 360).as_integer_ratio())[:8192]
    best, fast = (error(m, signal, encoder(measurements=512 // ratio), fs=fs) for m in ("best", "fast"))
    assert best < 0.8 * fast < 0.25


@both
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_matrix(ecg, method, kind):
    # Rows that are shifts of each other by one sample say nearly the same of a smooth signal.
    most = 0.6 if kind in ("toeplitz", "circulant") else 0.1
    assert error(method, ecg[:4096], encoder(kind=kind, frame=256, measurements=128)) < most


@both
def test_longest_frame(ecg, method):
    assert error(method, ecg[:4096], encoder(frame=1024, measurements=256)) < 0.25


@both
@pytest.mark.parametrize(("gain", "offset"), [(1e-4, 0), (3e4, 0), (1, 8e6)])
def test_scale_and_offset_change_nothing(ecg, method, gain, offset):
    moved = rebuild(method, gain * ecg[:4096] + offset, encoder())
    np.testing.assert_allclose((moved - offset) / gain, rebuild(method, ecg[:4096], encoder()), atol=0.1)


@both
@pytest.mark.parametrize("samples", [1, 2, 37, 100])
def test_a_short_frame_is_determined(ecg, method, samples):
    np.testing.assert_allclose(rebuild(method, ecg[:samples], encoder()[:, :samples]), ecg[:samples], atol=1)


@both
@pytest.mark.parametrize("noise", [0.0, 1e-6])
@pytest.mark.parametrize("level", [0.0, -2048.0])
def test_flat_signal(method, level, noise):
    np.testing.assert_allclose(
        rebuild(method, np.full(2048, level), encoder(), noise=noise), level, atol=0.01
    )


@both
def test_a_block_that_is_mostly_flat(ecg, method):
    assert error(method, np.concatenate([np.zeros(6144), ecg[:2048]]), encoder()) < 0.3


@both
def test_noisy_measurements_are_not_amplified(ecg, method):
    matrix = encoder(kind="bernoulli", frame=256, measurements=256)
    noise_in_a_sample = 10
    found = error(method, ecg[:4096], matrix, noise=256.0 * noise_in_a_sample**2) * ecg[:4096].std()
    assert found < noise_in_a_sample


@both
def test_wideband_signal_at_an_emg_rate(method):
    signal = np.convolve(np.random.default_rng(1).normal(size=4099), np.ones(4), "valid")
    assert error(method, signal, encoder(measurements=256), fs=4000) < 0.7


@pytest.mark.parametrize("fs", [0.01, 30, 1e6])
def test_rates_far_from_an_ecg_stay_bounded(ecg, fs):
    assert error("best", ecg[:2048], encoder(), fs=fs) < 1


def test_other_beats_predict_a_beat_but_not_its_noise():
    beats = np.tile(np.exp(-(((np.arange(300) - 150) / 5) ** 2)), 40)
    noise = np.random.default_rng(0).normal(0, 0.02, len(beats))
    assert np.std(expected_from_other_beats(beats + noise, 360) - beats) < 0.5 * noise.std()


def test_a_prior_of_version_1_still_loads(ecg):
    assert error("best", ecg[:4096], encoder(measurements=256), prior=FROZEN) < 0.15
    assert SHIPPED.stat().st_size < 1_000_000


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": np.array(2)}, "version 2"),
        ({"log_spectrum": np.full(105, np.nan)}, "damaged"),
        ({"layer1": np.zeros((3, 2, 2))}, "damaged"),
        ({"layer0": np.array([{}])}, "damaged"),
    ],
)
def test_a_wrong_prior_is_refused(tmp_path, change, words):
    with np.load(FROZEN) as arrays:
        np.savez(tmp_path / "p.npz", **(dict(arrays) | change))
    with pytest.raises(InputError, match=words):
        frame_solver(f"best:{tmp_path / 'p.npz'}")


def test_a_missing_or_cut_prior_is_refused(tmp_path):
    with pytest.raises(InputError, match="no prior at"):
        frame_solver(f"fast:{tmp_path / 'p.npz'}")
    (tmp_path / "p.npz").write_bytes(FROZEN.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        frame_solver(f"fast:{tmp_path / 'p.npz'}")


def write_record(folder, signal):
    counts = np.round(signal).astype(int)[:, None]
    wfdb.wrsamp(
        "own",
        360,
        ["mV"],
        ["x"],
        d_signal=counts,
        fmt=["16"],
        adc_gain=[200],
        baseline=[0],
        write_dir=str(folder),
    )
    return folder / "own.hea"


def test_training_learns_a_signal_unlike_an_ecg(tmp_path):
    noise = np.convolve(np.random.default_rng(0).normal(size=13_000), np.hanning(40), "same")
    signal = 100 * noise * np.cos(2 * np.pi * 90 / 360 * np.arange(len(noise)))
    assert train_prior([write_record(tmp_path, signal[:8192])], tmp_path / "p.npz", excerpts=2) == 2
    unseen = signal[8192 : 8192 + 4096]
    for method in ("fast", "best"):
        assert error(method, unseen, encoder(), prior=tmp_path / "p.npz") < error(method, unseen, encoder())


@pytest.mark.parametrize("signal", [np.zeros(5000), np.arange(100)])
def test_training_refuses_a_flat_or_short_record(tmp_path, signal):
    with pytest.raises(InputError, match="leave it out"):
        train_prior([write_record(tmp_path, signal)], tmp_path / "p.npz")
    assert not (tmp_path / "p.npz").exists()


def test_the_train_command_writes_a_prior_that_loads(cli, ecg, ecg_record, tmp_path):
    assert cli("train", ecg_record, "-o", tmp_path / "p.npz", "--excerpts", 1).status == 0
    assert error("fast", ecg[:4096], encoder(), prior=tmp_path / "p.npz") < 0.5
