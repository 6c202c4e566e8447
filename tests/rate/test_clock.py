"""`pulsegate rate --clock`."""

import json

import numpy as np
import pytest

from pulsegate import estimate_rate
from pulsegate_models.devices.heart_rate import HeartRateParams
from pulsegate_models.rate.estimator import EstimatorParams

NEEDED_HZ, NEEDED_ALONE_HZ = (p.timing_contract.clock_hz for p in (HeartRateParams(), EstimatorParams()))
ALONE = ("--front-end", "analogue")


def test_a_clock_that_is_enough_changes_only_the_cycles():
    clock_hz = NEEDED_HZ
    paced, free = (estimate_rate(seconds=8, clock_hz=hz) for hz in (clock_hz, None))
    np.testing.assert_array_equal(paced.bpm, free.bpm)
    assert paced.compared == free.compared and not paced.notes
    assert 7.99 * clock_hz < paced.cycles < 9 * clock_hz
    assert paced.facts()["Clock"] == f"no sample was lost at {clock_hz:,} Hz"


def test_heart_rate_takes_a_mit_bih_record_on_a_watch_crystal(cli, database):
    outcome = cli("rate", database("mitdb") / "208", "--seconds", 60, "--clock", 32_768, "--json")
    assert outcome.status == 0, outcome.err
    facts = json.loads(outcome.out)
    assert (facts["core"], facts["engine"], facts["fs"], facts["notes"]) == ("heart-rate", "rtl", 360, [])
    # The trace, the readings, each beat and its label; and then the sums and the changes of flags.
    assert 6 < facts["outputs_compared"] - (60 * 200 + 60 + 2 * facts["beats"]) < 20 and facts["beats"] > 80
    assert facts["cycles"] == pytest.approx(60 * 32_768, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([29_000], ["29,000 Hz the heart-rate core lost", "360 samples", f"needs {NEEDED_HZ:,} Hz"]),
        ([32_768, "--fs", 500], ["heart-rate core lost", "500 samples", "needs 40,000 Hz"]),
        ([20_000, *ALONE], ["20,000 Hz the estimator core lost", f"needs {NEEDED_ALONE_HZ:,} Hz"]),
        ([50, *ALONE], ["the estimator core lost sample 0"]),
    ],
)
@pytest.mark.slow
def test_a_lost_sample_fails_and_names_the_clock_that_would_do(cli, tmp_path, options, words):
    outcome = cli("rate", "--seconds", 8, "--csv", tmp_path / "rate.csv", "--clock", *options)
    assert outcome.status == 1 and not list(tmp_path.iterdir())
    assert [word for word in words if word not in outcome.err] == [], outcome.err


def test_a_fast_clock_is_simulated_slower_and_says_so(cli):
    facts = json.loads(cli("rate", "--seconds", 8, "--clock", "25e6", "--json").out)
    assert facts["clock_hz"] == 25e6 and facts["cycles"] < 9 * max(NEEDED_HZ, 100_000)
    assert ["was simulated at" in note for note in facts["notes"]] == [True]


@pytest.mark.parametrize(
    "options", [[0], [-5], ["nan"], ["inf"], [40_000, "--engine", "model"], [40_000, "--port", "nowhere"]]
)
def test_a_clock_that_means_nothing_is_refused(cli, options):
    assert cli("rate", "--seconds", 8, "--clock", *options).refused("clock")
