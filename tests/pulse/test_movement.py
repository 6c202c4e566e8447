"""The pulse rate beside an accelerometer."""

import json

import numpy as np
import pytest

from pulsegate import estimate_pulse
from pulsegate.motion.columns import named_acceleration
from pulsegate.records.recording import ArrayRecording, Channel
from pulsegate_models.pulse.synthetic import synthetic_ppg

SECONDS, BPM, STRIDE = 33, 128, 164
AXES = ["acc_x", "acc_y", "acc_z"]


def running(fs=125, late_s=0.0):
    """Acceleration in g: the stride, the swing of the arm at half its rate, and gravity."""
    phase = 2 * np.pi * STRIDE / 60 * (np.arange(round(SECONDS * fs)) / fs - late_s)
    axes = np.array(
        [0.6 * np.sin(phase / 2), 1 + np.sin(phase) + 0.3 * np.cos(2 * phase), 0.3 * np.cos(phase)]
    )
    return axes + np.random.default_rng(2).normal(0, 0.02, axes.shape)


def wrist(pulse=1.0):
    return pulse * synthetic_ppg(BPM, SECONDS, noise=0.1) + np.array([2, 4, 1]) @ running(late_s=0.05)


def recording(ppg, axes, fs=125, units="g", ppg_fs=125):
    channels = [Channel(name="PPG", fs=ppg_fs, length=len(ppg), units="")]
    channels += [Channel(name=name, fs=fs, length=axes.shape[1], units=units) for name in AXES]
    return ArrayRecording("wrist", channels, [ppg, *axes])


def read(source, **options):
    return estimate_pulse(source, engine="model", **options)


@pytest.mark.parametrize(("fs", "units", "gain"), [(125, "g", 1), (25, "m/s^2", 9.81), (1000, "", 4096)])
def test_the_stride_is_not_the_pulse(fs, units, gain):
    result = read(recording(wrist(), gain * running(fs), fs, units))
    assert result.motion == tuple(AXES)
    assert result.valid.all()
    np.testing.assert_allclose(result.bpm, BPM, atol=2)


def test_without_acceleration_the_stride_is_withheld():
    result = read(recording(wrist(), running()), motion="none")
    assert np.abs(result.bpm - BPM).min() > 20
    assert not result.valid.any()
    assert "at rest only" in result.facts()["Movement"]


def test_a_stride_without_a_pulse_is_not_valid():
    assert not read(recording(wrist(pulse=0), running()), hop=2).valid.any()


@pytest.mark.parametrize("fs", [125, 25])
def test_nothing_after_a_windows_end_is_used(fs):
    ppg, axes = wrist()[:: 125 // fs], running(fs)
    whole = read(recording(ppg, axes, fs, ppg_fs=fs), hop=2)
    after = np.arange(len(ppg)) / fs >= whole.time_s[4]
    spoilt = read(recording(np.where(after, 50, ppg), np.where(after, 9, axes), fs, ppg_fs=fs), hop=2)
    np.testing.assert_array_equal(spoilt.bpm[:5], whole.bpm[:5])
    assert spoilt.bpm[5] != whole.bpm[5]


@pytest.mark.parametrize("motion", [None, "none"])
def test_a_hop_adds_rows_and_changes_none(motion):
    source = recording(wrist(), running())
    default, hopped = read(source, motion=motion), read(source, motion=motion, hop=1.024)
    np.testing.assert_allclose(np.diff(hopped.time_s), 1.024)
    np.testing.assert_array_equal(hopped.bpm[::8], default.bpm)
    assert hopped.summary()["led_saved_percent"] == default.summary()["led_saved_percent"] == 81.25


def test_someone_still_is_read_as_without_acceleration_though_it_feels_the_heartbeat():
    ppg = synthetic_ppg(33, SECONDS, harmonics=(1, 2, 0.6), noise=0.05)
    source = recording(ppg, np.array([[0], [1], [0]]) + 0.003 * ppg)
    result = read(source)
    assert result.valid.all()
    np.testing.assert_array_equal(result.bpm, read(source, motion="none").bpm)


def test_a_window_without_its_acceleration_is_not_valid():
    axes = running()
    axes[1, 1100:1600] = axes[0, 2100:2150] = np.nan
    assert list(read(recording(wrist(), axes[:, :3300])).state) == ["good", "missing", "good", "missing"]


def test_a_dead_or_slow_accelerometer_is_named():
    ppg = synthetic_ppg(70, 9)
    assert "never changes" in read(recording(ppg, np.ones((3, 1125)))).notes[-1]
    slow = read(recording(ppg, running(4), 4))
    assert slow.summary()["at_rest_only"]
    assert "acc_x has 4 Hz" in slow.notes[0]


@pytest.mark.parametrize(
    ("columns", "found"),
    [
        (["accuracy", "ACC_X", "ACC_Y", "ACC_Z"], [1, 2, 3]),
        (["gx deg/s", "gy deg/s", "gz deg/s", "ax", "ay", "az"], [3, 4, 5]),
        (["x m/s²", "y m/s²", "z m/s²"], [0, 1, 2]),
        (["gravity_x g", "gravity_y g", "gravity_z g", "Accelerometer1", "Accelerometer2"], [3, 4]),
        (["X mV", "Y mV", "Z mV", "weight g", "a", "vaccine"], []),
    ],
)
def test_acceleration_is_found_by_name_and_unit(columns, found):
    channels = [Channel(name=c.split()[0], fs=125, length=1, units=c.partition(" ")[2]) for c in columns]
    assert named_acceleration(ArrayRecording("file", channels, [np.zeros(1)] * len(columns))) == found


def test_the_command_takes_named_channels_and_a_hop(cli, tmp_path):
    table = np.column_stack([wrist(), running().T])
    np.savetxt(record := tmp_path / "in.csv", table, "%.4f", ",", header="ppg,p,q,r", comments="")
    outputs = ["--csv", tmp_path / "out.csv", "--report", tmp_path / "out.html", "--json"]
    summary = json.loads(cli("pulse", record, "--fs=125", "--motion=p,q,r", "--hop=2", *outputs).out)
    assert (summary["motion"], summary["at_rest_only"], summary["windows"]) == (["p", "q", "r"], False, 13)
    rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, :2], [[8.192 + 2 * n, BPM] for n in range(13)], rtol=0.02)


@pytest.mark.parametrize("record", ["run02_2", "run10_2"])
def test_a_real_runner_without_acceleration_gets_no_wrong_rate(database, record):
    from bench.pulse.running import scored_windows

    windows = scored_windows(database("running") / f"{record}.hea", engine="model", motion="none")
    assert not (windows["valid"] & (windows["error"] > 5)).any()


def test_a_real_runner_is_followed(database):
    from bench.pulse.running import scored_windows

    windows = scored_windows(database("running") / "run05_2.hea", engine="model", seconds=120)
    assert windows["valid"].mean() > 0.9
    assert windows["error"].mean() < 2
