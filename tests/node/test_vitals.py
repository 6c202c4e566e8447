"""Breathing rate, activity index and battery estimate."""

import numpy as np
import pytest

from bench.motion.gesture import write_basic_motions
from bench.node import breathing as bidmc
from pulsegate import InputError
from pulsegate.node.activity import ActivityIndex
from pulsegate.node.breathing import breathing_rate
from pulsegate.node.radio import bench_current_ma, estimate_battery


def chest(per_minute, fs=250, seconds=32):
    """Breaths on an offset, with drift, the heartbeat's ripple and noise."""
    t = np.arange(round(seconds * fs)) / fs
    noise = np.random.default_rng(0).normal(size=len(t))
    breaths = np.sin(2 * np.pi * per_minute / 60 * t + 1)
    return 4e6 + 1000 * (breaths + 0.03 * t + 0.1 * np.sin(2 * np.pi * 1.2 * t) + 0.1 * noise)


@pytest.mark.parametrize("fs", [12.5, 125, 250])
@pytest.mark.parametrize("per_minute", [5, 8, 15, 31, 50])
def test_breathing_rate(per_minute, fs):
    assert breathing_rate(chest(per_minute, fs), fs) == pytest.approx(per_minute, abs=0.6)


def test_breathing_rate_is_of_the_newest_breaths():
    assert breathing_rate(np.append(chest(30, seconds=100), chest(12)), 250) == pytest.approx(12, abs=0.5)


def test_uneven_breaths_count():
    t = np.arange(8000) / 250
    signal = sum(np.exp(-(((t - breath) / 0.6) ** 2)) for breath in (3, 10, 22, 30))
    assert breathing_rate(signal, 250) == pytest.approx(60 * 3 / 27, abs=0.1)


@pytest.mark.parametrize("per_minute", [10, 20, 45])
def test_breathing_rate_across_gaps(per_minute):
    signal = chest(per_minute)
    signal.reshape(-1, 125)[::6] = np.nan
    signal[3000:4100] = np.nan
    assert breathing_rate(signal, 250) == pytest.approx(per_minute, abs=1.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "signal",
    [
        pytest.param([], id="empty"),
        pytest.param(np.full(8000, np.nan), id="missing"),
        pytest.param(np.zeros(8000), id="zero"),
        pytest.param(np.full(8000, 4e6 + 0.1), id="flat"),
        pytest.param(np.arange(8000) * 0.37, id="ramp"),
        pytest.param(np.arange(8000) > 4000, id="step"),
        pytest.param(chest(20, seconds=8), id="short"),
        pytest.param(chest(72), id="heartbeat"),
        pytest.param(np.where(np.arange(8000) % 1000 < 500, chest(15), np.nan), id="half missing"),
        pytest.param(np.where(np.arange(8000) < 5000, chest(20), chest(20)[5000]), id="breath held"),
    ],
)
def test_no_breathing_rate(signal):
    assert breathing_rate(signal, 250) is None


def test_noise_is_not_breathing():
    noise = np.random.default_rng(2).normal(size=(100, 800))
    assert all(breathing_rate(window, 25) is None for window in noise)
    assert sum(breathing_rate(window, 25) is not None for window in noise.cumsum(axis=1)) <= 5


@pytest.mark.parametrize(
    ("signal", "fs"), [(np.zeros(99), 0), (np.zeros(99), np.nan), (np.zeros((99, 2)), 25)]
)
def test_breathing_refuses(signal, fs):
    with pytest.raises(InputError, match="one channel"):
        breathing_rate(signal, fs)


def test_breathing_on_bidmc(database):
    database("bidmc")
    errors = np.concatenate([bidmc.errors(record, every_s=16) for record in range(1, 13)])
    print(f"{np.isfinite(errors).mean():.0%} of {len(errors)} windows have a rate")
    assert np.median(errors) <= 2
    assert np.mean(errors <= 2) > 0.8


def shaken(fs, g=1.0, seconds=120):
    t = np.arange(round(seconds * fs)) / fs
    return np.column_stack([g * np.sin(9 * t), g * np.cos(7 * t), 1 + g * np.sin(11 * t)])


def index_of(readings, fs, lost=0.0):
    index, random = ActivityIndex(), np.random.default_rng(0)
    for n, reading in enumerate(readings):
        for axis, g in zip("xyz", reading, strict=False):
            if random.random() >= lost:
                index.add(n / fs, axis, g)
    return index


def test_activity_follows_the_thesis_equations():
    readings = shaken(12.5, seconds=200)
    readings[-100:] *= 2
    gravity, expected = np.zeros(3), 0
    for reading in readings * 9.80665:
        gravity = 0.8 * gravity + 0.2 * reading
        expected = 0.995 * expected + 0.005 * np.linalg.norm(reading - gravity) * 2.5
    assert index_of(readings, 12.5).at(200) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("fs", "lost"), [(25, 0), (100, 0), (12.5, 0.2)])
def test_activity_at_other_rates_and_with_loss(fs, lost):
    expected = index_of(shaken(12.5, seconds=30), 12.5).at(30)
    assert index_of(shaken(fs, seconds=30), fs, lost).at(30) == pytest.approx(expected, rel=0.08)


def test_activity_limits():
    assert index_of(shaken(12.5, g=0), 12.5).at(120) == 0
    assert index_of(shaken(12.5, g=8), 12.5).at(120) == 100
    assert index_of(shaken(12.5)[:, :1], 12.5).at(120) > 10
    assert index_of(shaken(12.5), 12.5).at(130) is None and ActivityIndex().at(0) is None


def test_activity_of_real_wrists_is_as_the_manual_says(tmp_path):
    ranges = {"Standing": (0, 3), "Walking": (4, 9), "Badminton": (11, 25), "Running": (25, 35)}
    files = [file for part in ("TRAIN", "TEST") for file in write_basic_motions(part, tmp_path / part)]
    assert len(files) == 80
    for file in files:
        least, most = ranges[file.parent.name]
        assert least < index_of(np.loadtxt(file, delimiter=",", skiprows=1) / 9.80665, 10).at(10) < most


def test_a_turn_during_a_gap_is_not_activity():
    index = index_of(shaken(12.5, g=0), 12.5)
    for n in range(25):
        index.add(4000 + n / 12.5, "z", -1)
    assert index.at(4002) == 0


PLAIN, COMPRESSED = 256 / 2, 256 / 2 / 2.25


def test_table_14_alone_is_a_little_hopeful():
    """Neither of Wong's two lifetimes goes into this."""
    for packets_per_s, hours in ((PLAIN, 68), (COMPRESSED, 83)):
        assert 1 < 420 / bench_current_ma(packets_per_s) / hours < 1.07


def test_calibrated_on_68_hours_it_predicts_83():
    assert estimate_battery(PLAIN).hours == pytest.approx(68, abs=0.1)
    assert estimate_battery(COMPRESSED).hours == pytest.approx(83, rel=0.02)


def test_battery_estimate():
    hours = [estimate_battery(rate).hours for rate in (0, 10, 40, 100, 300, 1024)]
    assert all(np.diff(hours) < 0)
    assert estimate_battery(50, 840).hours == 2 * estimate_battery(50).hours
    assert "estimate" in str(estimate_battery(50))


@pytest.mark.parametrize("arguments", [(-1,), (np.nan,), (np.inf,), (50, 0), (50, np.nan)])
def test_battery_refuses(arguments):
    with pytest.raises(InputError, match="give"):
        estimate_battery(*arguments)
