"""The ratio R, and when it becomes a percentage."""

import json

import numpy as np
import pytest

from pulsegate import InputError, estimate_pulse
from pulsegate.pulse.oximetry import CAVEAT, CURVES, checked_calibration, looks_swapped, saturation
from pulsegate_models.pulse.synthetic import synthetic_ppg

PULSE = synthetic_ppg(70, 16.4, breathing=1)
NOISE = np.random.default_rng(1).normal(size=len(PULSE))


def lights(ratio):
    return 30_000 * (1 - 0.01 * ratio * PULSE) + 10 * NOISE, 80_000 * (1 - 0.01 * PULSE) + 10 * NOISE[::-1]


def write(folder, channels, names=("red", "ir")):
    table = np.column_stack([np.arange(len(PULSE)) / 125, *channels])
    np.savetxt(folder / "in.csv", table, "%.9g", ",", header=",".join(["time_s", *names]), comments="")
    return folder / "in.csv"


def outputs(cli, record, *options):
    """The summary, the JSON, the rows of the CSV, and the report."""
    command, csv, page = (
        ["pulse", record, "--engine=model", *options],
        record.with_name("o.csv"),
        record.with_name("o.html"),
    )
    text = " ".join(cli(*command, "--csv", csv, "--report", page).out.split())
    rows = [line.split(",") for line in csv.read_text().splitlines()]
    return text, json.loads(cli(*command, "--json").out), rows, page.read_text()


@pytest.mark.parametrize(
    ("ratio", "names"),
    [(0.5, ("Red", "IR")), (1.0, ("ppg_red", "infra-red")), (1.6, ("RED LED", "Infrared"))],
)
def test_the_ratio_is_measured(tmp_path, ratio, names):
    result = estimate_pulse(write(tmp_path, lights(ratio), names), engine="model")
    assert result.channel == names[1]
    np.testing.assert_allclose(result.ratio, ratio, atol=0.02)
    assert result.spo2 is None


def test_by_default_every_output_has_the_ratio_and_none_a_percentage(cli, tmp_path):
    text, summary, rows, page = outputs(cli, write(tmp_path, lights(0.6)))
    assert summary["ratio"] == {"median": pytest.approx(0.6, abs=0.01), "windows": 2, "looks_swapped": False}
    assert summary["spo2"] is None
    assert f"Ratio R {summary['ratio']['median']:.2f}" in text and "--calibration" in text
    assert rows[0][4:] == ["ratio"] and float(rows[1][4]) == pytest.approx(0.6, abs=0.01)
    assert "Ratio R, of red to infrared" in page and CAVEAT not in page + text


def test_a_calibration_adds_the_percentage_with_its_caveat(cli, tmp_path):
    red, infrared = lights(0.8)
    infrared[1024:] = 80_000
    record = write(tmp_path, (red, infrared), "ab")
    text, summary, rows, page = outputs(cli, record, "--red=a", "--infrared=b", "--calibration=100,-5,-10")
    assert CAVEAT in text and CAVEAT in page and summary["spo2"]["caveat"] == CAVEAT
    expected = pytest.approx(100 - 5 * 0.8 - 10 * 0.64, abs=0.5)
    assert rows[0][4:] == ["ratio", "spo2"] and rows[2] == ["16.384", "", "0.00", "0", "", ""]
    assert float(rows[1][5]) == expected and summary["spo2"]["median_percent"] == expected


@pytest.mark.parametrize(
    ("calibration", "expected"),
    [
        ("luan", [97.5, 85]),
        ("110,-25", [97.5, 85]),
        ([110, -25, 0, -1], [97.4, 84]),
        ("max30101", [95.8, 79.6]),
        # Entries 50 and 100 of the firmware's table are 99 and 80.
        ("MAX30102", [98.8, 80.1]),
    ],
)
def test_curves_by_name_and_by_coefficients(calibration, expected):
    found = saturation(np.array([0.5, 1]), checked_calibration(calibration))
    np.testing.assert_allclose(found, expected, atol=0.06)


@pytest.mark.parametrize(
    ("curve", "outside"),
    [
        (CURVES["luan"], [0.39, 1.61]),
        (CURVES["max30101"], [0.36, 1.32]),
        # The first of these is on the rising branch, which gives a plausible 97 %.
        (CURVES["max30102"], [0.1, 0.33, 1.16]),
        ((130, -100, 50), [1.01, 1.5]),
        ((130, -110, 75, -16), [1.6, 2.3]),
    ],
)
def test_no_percentage_outside_the_range_or_on_another_branch(curve, outside):
    found = saturation(np.array([0.5] * 5 + outside), curve)
    assert np.isfinite(found[:5]).all() and np.isnan(found[5:]).all()


def test_a_window_beyond_the_curve_is_counted_and_keeps_its_ratio(tmp_path):
    record = write(tmp_path, lights(np.where(np.arange(len(PULSE)) < 1024, 0.5, 1.3)))
    result = estimate_pulse(record, engine="model", calibration="max30102")
    np.testing.assert_allclose(result.ratio, [0.5, 1.3], atol=0.02)
    np.testing.assert_allclose(result.spo2, [98.8, np.nan], atol=0.5)
    assert result.notes[-1] == "no SpO2 in 1 of the windows: R is over 1.15, where the curve ends at 70 %"


@pytest.mark.parametrize("calibration", [*CURVES, "110,-10"])
def test_swapped_lights_give_no_percentage_until_they_are_exchanged(cli, tmp_path, calibration):
    record = write(tmp_path, lights(0.7)[::-1])
    text, summary, rows, page = outputs(cli, record, f"--calibration={calibration}")
    assert "look swapped" in text and "look swapped" in page and summary["ratio"]["looks_swapped"]
    assert summary["spo2"] is None and [row[5] for row in rows] == ["spo2", "", ""]
    exchanged = estimate_pulse(record, engine="model", red="ir", infrared="red", calibration="luan")
    np.testing.assert_allclose(exchanged.spo2, 92.5, atol=0.5)


@pytest.mark.parametrize(
    "course",
    [
        [0.48],
        [0.9] * 20,
        [0.5] * 4 + [1.4] * 16,
        [0.5] * 14 + [2.5] * 6,
        [1.4] * 6 + [0.5] * 14,
        [3, np.nan] + [0.6] * 8,
    ],
    ids=["one window", "a little low", "a long fall", "a deep fall", "a recovery", "a wild start"],
)
def test_a_true_fall_is_told_from_a_swap(course):
    assert not looks_swapped(np.array(course))
    assert looks_swapped(1 / np.array(course))


def test_a_fall_from_health_is_followed():
    found = saturation(np.linspace(0.5, 1.4, 10), CURVES["luan"])
    np.testing.assert_allclose(found, np.linspace(97.5, 75, 10))


@pytest.mark.parametrize(
    "spoil", [lambda x: x - x.mean(), lambda x: np.minimum(x, np.median(x)), lambda x: 1e3 + NOISE]
)
def test_nothing_from_a_bad_red_channel(tmp_path, spoil):
    red, infrared = lights(0.6)
    result = estimate_pulse(write(tmp_path, (spoil(red), infrared)), engine="model", calibration="luan")
    assert result.valid.all()
    assert result.spo2 is None and result.summary()["ratio"] is None
    assert "no SpO2" in result.notes[-1]


@pytest.mark.parametrize(
    ("calibration", "cause"),
    [
        ("max9", "max30101, max30102, luan"),
        ("110", "A,B,C"),
        ("110,nan", "A,B,C"),
        ("1.5958422,-34.659664,112.68987", "constant first"),
        ("-45.06,30.354,94.845", "constant first"),
        ("98,0", "never falls"),
    ],
)
def test_a_bad_calibration_is_refused(calibration, cause):
    with pytest.raises(InputError, match=cause):
        checked_calibration(calibration)
