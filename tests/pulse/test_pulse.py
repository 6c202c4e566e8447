"""The pulse rate on synthetic signals, and the command."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from bench.pulse.hard_pulses import SHAPES, other_windows, swaying_windows
from pulsegate import SyntheticEcg, estimate_pulse, from_array
from pulsegate.pulse import reading
from pulsegate_models.dsp.xorshift import first_state
from pulsegate_models.pulse.selection import pick
from pulsegate_models.pulse.synthetic import synthetic_ppg

TWO_WINDOWS_S = 16.4
AS_SMOOTH_AS_BREATHING_UNDER = {(1,): 60, (1, 2, 0.6): 42, (1, 0.45, 0.2, 0.08): 35}
NOISE = np.random.default_rng(1).normal(size=4096)


def read(samples, fs=125):
    return estimate_pulse(from_array(samples, fs), engine="model")


def assert_reads(samples, bpm, fs=125, within=0.5):
    result = read(samples, fs)
    assert result.valid.all()
    np.testing.assert_allclose(result.bpm, bpm, atol=within)


def write(path, **columns):
    time_s = np.arange(len(next(iter(columns.values())))) / 125
    table = np.column_stack([time_s, *columns.values()])
    np.savetxt(path, table, "%.9g", ",", header=",".join(["time_s", *columns]), comments="")
    return path


@pytest.mark.parametrize("bpm", [30, 41, 58.7, 97, 152, 210])
@pytest.mark.parametrize("harmonics", [(1, 0.45, 0.2, 0.08), (1,), (1, 2, 0.6), (1, 1, 1.5, 0.5)])
def test_rates_are_read_whichever_harmonic_is_strongest(bpm, harmonics):
    samples = synthetic_ppg(bpm, TWO_WINDOWS_S, harmonics=harmonics, noise=0.05)
    if bpm < AS_SMOOTH_AS_BREATHING_UNDER.get(harmonics, 0):
        assert not read(samples).valid.any()
    else:
        assert_reads(samples, bpm)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_second_wave_and_a_swaying_rate_are_read(shape):
    cases = [(45, 0.08), (60, 0.15), (90, 0.02), (100, 0.08), (106, 0.15), (180, 0.15)]
    windows = pd.concat(swaying_windows(shape, bpm, sway, 11, windows=2) for bpm, sway in cases)
    assert windows["valid"].mean() >= 0.9
    assert not windows["wrong"].any()


@pytest.mark.parametrize("bpm", [50, 94, 130])
def test_an_ecg_gives_its_own_rate_or_none(bpm):
    result = read(SyntheticEcg(seconds=33, bpm=bpm, fs=250).generate()[0], 250)
    assert np.all(~result.valid | (np.abs(result.bpm - bpm) <= 5))


@pytest.mark.parametrize("channel", ["II", "RESP"])
def test_other_channels_of_a_bedside_monitor_give_no_wrong_rate(database, channel):
    database("bidmc")
    assert not other_windows(1, channel, windows=20)["wrong"].any()


@pytest.mark.parametrize(("bpm", "breaths"), [(72, 38), (72, 46), (90, 46), (128, 38), (128, 55)])
def test_fast_breathing_is_not_the_rate(bpm, breaths):
    result = read(synthetic_ppg(bpm, TWO_WINDOWS_S, breathing=3, breaths_a_minute=breaths, noise=0.05))
    assert np.all(~result.valid | (np.abs(result.bpm - bpm) <= 1))


def test_a_beat_without_a_pulse_does_not_lower_the_rate():
    beats = np.delete(np.arange(-1, 14) * 60 / 90, 8)
    since = np.arange(1024)[:, None] / 125 - beats
    wave = np.exp(-((since / 0.1) ** 2)) + 0.5 * np.exp(-(((since - 0.18) / 0.16) ** 2))
    assert read(wave.sum(axis=1)).bpm[0] == pytest.approx(90, abs=2)


@pytest.mark.parametrize(("bpm", "breaths"), [(45, 12), (55, 22), (60, 30), (90, 30), (128, 32)])
def test_strong_breathing_is_not_the_rate(bpm, breaths):
    assert_reads(synthetic_ppg(bpm, TWO_WINDOWS_S, breathing=3, breaths_a_minute=breaths, noise=0.05), bpm)


def test_a_slow_pulse_under_strong_breathing_is_not_read_doubled():
    cases = [(bpm, bpm - below) for bpm in range(31, 46, 2) for below in (6, 8, 10, 12)]
    results = [read(synthetic_ppg(bpm, 8.2, breathing=3, breaths_a_minute=n, noise=0.02)) for bpm, n in cases]
    assert all(abs(r.bpm[0] - bpm) < 3 for r, (bpm, _) in zip(results, cases, strict=True) if r.valid[0])


@pytest.mark.parametrize(
    ("rates", "states"),
    [
        ([70, 140, 72], ["good", "jump", "good"]),
        ([70, 150, 150], ["good", "jump", "good"]),
        ([70, 95, 120], ["good", "good", "good"]),
        ([60, 120, 190], ["good", "jump", "jump"]),
    ],
)
def test_a_jump_that_a_heart_cannot_make_is_not_valid_until_it_lasts(rates, states):
    result = read(np.concatenate([synthetic_ppg(bpm, 8.192, noise=0.02) for bpm in rates]))
    assert list(result.state) == states
    np.testing.assert_allclose(result.bpm, rates, atol=0.5)


@pytest.mark.parametrize("fs", [12.5, 64, 1000])
@pytest.mark.parametrize(("gain", "offset"), [(-1e3, 1e6), (1e-9, 0)])
def test_any_sampling_rate_scale_and_sign(fs, gain, offset):
    assert_reads(offset + gain * synthetic_ppg(83, TWO_WINDOWS_S, fs, noise=0.02), 83, fs)


@pytest.mark.parametrize("sign", [1, -1])
def test_uneven_beats_are_followed(sign):
    beats = np.cumsum([0.4, 0.62, 0.6, 0.75, 0.8, 0.72, 0.6, 0.58, 0.66, 0.78, 0.7, 0.58])
    since = np.arange(1024)[:, None] / 125 - beats
    wave = np.exp(-((since / 0.1) ** 2)) + 0.5 * np.exp(-(((since - 0.18) / 0.16) ** 2))
    result = read(sign * wave.sum(axis=1))
    assert result.rebuilt[0]
    assert result.valid[0]
    assert result.bpm[0] == pytest.approx(60 * 11 / np.ptp(beats), abs=1.5)


def test_only_the_chosen_samples_count():
    whole, others = synthetic_ppg(77, 8.192, noise=0.1), 100 * NOISE[:1024]
    chosen = pick(first_state(0), 192, 1024)[0]
    others[chosen] = whole[chosen]
    assert read(others).bpm[0] == read(whole).bpm[0]


def test_a_dominant_peak_is_not_rebuilt(monkeypatch):
    monkeypatch.delattr(reading, "rebuild")
    result = read(synthetic_ppg(100, TWO_WINDOWS_S, harmonics=(1, 0.1), noise=0.02))
    assert result.valid.all()
    assert result.summary()["rebuilt_percent"] == 0


@pytest.mark.parametrize(
    ("state", "spoil"),
    [
        ("flat", lambda x: 0 * x + 5),
        ("flat", lambda x: np.where(np.arange(len(x)) % 1024 < 400, 0.3, x)),
        ("flat", lambda x: np.arange(len(x))),
        ("clipped", lambda x: np.minimum(x, 0.4)),
        ("missing", lambda x: x * np.nan),
        ("missing", lambda x: np.where(np.arange(len(x)) % 1024 < 500, np.inf, x)),
        ("noisy", lambda x: NOISE),
        ("noisy", lambda x: NOISE.cumsum()),
        ("noisy", lambda x: signal.lfilter(*signal.butter(2, [0.5, 4], "band", fs=125), NOISE)),
        ("noisy", lambda x: synthetic_ppg(72, 33, harmonics=(0,), breathing=1, noise=0.02)),
    ],
)
def test_a_bad_window_is_not_valid(state, spoil):
    result = read(spoil(synthetic_ppg(72, TWO_WINDOWS_S)))
    assert set(result.state) == {state}
    assert not result.valid.any()


def test_a_short_gap_is_bridged():
    samples = synthetic_ppg(66, TWO_WINDOWS_S, noise=0.05)
    samples[300:480] = samples[1024::9] = np.nan
    assert_reads(samples, 66)


def test_the_command_takes_its_instants_from_the_rtl(cli, tmp_path):
    ppg = np.append(synthetic_ppg(72, 8.192), np.zeros(1100))
    record = write(tmp_path / "in.csv", ECG=NOISE[: len(ppg)], PLETH=ppg)
    summary = json.loads(cli("pulse", record, "--csv", tmp_path / "out.csv", "--json").out)
    assert (
        tmp_path / "out.csv"
    ).read_text() == "time_s,bpm,quality,valid\n8.192,72.00,1.00,1\n16.384,,0.00,0\n"
    assert summary["outputs_compared"] == 2 * 1024 * 8
    assert summary["led_saved_percent"] == pytest.approx(100 * (1 - 192 / 1024))
    assert summary["led_on_percent"] == pytest.approx(100 * 192 / 1024 * 2 / 8)
    assert (summary["channel"], summary["spo2"]) == ("PLETH", None)
    assert summary["at_rest_only"]
    assert "last 0.6 s" in summary["notes"][-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], ["no channel named as its PPG", "--channel"]),
        (["--channel=a", "--seconds=8"], ["at least 8.192 s"]),
        (["--channel=a", "--fs=5"], ["8 Hz or more"]),
        (["--channel=a", "--set=window=512"], ["window=1024"]),
        (["--channel=a", "--engine=fast"], ["rtl, model"]),
        (["--channel=a", "--calibration=110,-25"], ["--red and --infrared"]),
        (["--channel=a", "--hop=0"], ["hop must be from 0.1 s"]),
        (["--channel=a", "--hop=nan"], ["hop must be from 0.1 s"]),
        (["--channel=a", "--motion=c"], ["give --motion as one of"]),
        (["--channel=a", "--motion=a,b"], ["PPG's is not among them"]),
        (["--red=a"], ["--infrared"]),
        (["--red=a", "--infrared=c"], ["give --infrared as one of"]),
        (["--red=a", "--infrared=0"], ["same channel"]),
        (["--red=a", "--infrared=b", "--calibration=110-25R"], ["such as 110,-25"]),
    ],
)
def test_bad_input(cli, tmp_path, arguments, words):
    record = write(tmp_path / "in.csv", a=NOISE[:1100], b=NOISE[:1100])
    assert cli("pulse", record, "--csv", tmp_path / "out.csv", *arguments).refused(*words)
    assert list(tmp_path.iterdir()) == [record]


def test_a_real_record_follows_the_monitor(database):
    from bench.pulse.accuracy import monitor_bpm

    result = estimate_pulse(database("bidmc") / "bidmc_07_Signals.csv", engine="model", seconds=90)
    assert result.valid.all()
    np.testing.assert_allclose(result.bpm, monitor_bpm(7, 10), atol=2)
