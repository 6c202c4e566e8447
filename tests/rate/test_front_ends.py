"""Which front end `rate` and `regress` use, and what the digital one is given."""

import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from pulsegate import SyntheticEcg, estimate_rate, from_array, open_recording
from pulsegate.rate.ecg_input import EcgInput
from pulsegate.regress import feeds
from pulsegate.regress.job import Job, RecordPart
from pulsegate.regress.reproducer import write_reproducer
from pulsegate.regress.store import code_fingerprint
from pulsegate.regress.worker import run_job
from pulsegate_models.devices import heart_rate
from pulsegate_models.signals import State
from pulsegate_tb.devices.digital_front_end import DIGITAL_FRONT_END


class OffByOne(DIGITAL_FRONT_END.model):
    def run(self, words):
        outputs = super().run(words)
        outputs["o"]["code"][3:4] += 1
        return outputs


def digital(recording):
    return EcgInput(recording, front_end="digital")


def codes(samples):
    return np.concatenate(list(samples.modelled_codes()))["code"]


@pytest.mark.parametrize(
    ("arguments", "used"),
    [
        ([], "digital"),
        (["--method", "beats"], "digital"),
        (["--method", "classic"], "analogue"),
        (["--method", "correlation"], "analogue"),
        (["--set", "method=classic"], "analogue"),
        (["--front-end", "analogue"], "analogue"),
        (["--gain", 240, "--front-end", "analogue"], "analogue"),
        (["--gain", 240, "--method", "classic"], "analogue"),
        (["--mains", 60, "--front-end", "analogue"], "analogue"),
        (["--method", "correlation", "--front-end", "digital"], "digital"),
    ],
)
def test_the_choice(cli, ecg_record, arguments, used):
    facts = json.loads(cli("rate", ecg_record, "--engine", "model", "--json", *arguments).out)
    assert (facts["front_end"], facts["notes"]) == (used, [])


@pytest.mark.parametrize(
    ("arguments", "used", "note"),
    [
        (["--mains", 50], "digital", "removes both 50 and 60 Hz"),
        (["--mains", 50, "--front-end", "digital"], "digital", "removes both 50 and 60 Hz"),
        (["--gain", 240], "analogue", "--gain chose the analogue model"),
    ],
)
def test_the_mains_keeps_the_front_end_and_a_gain_says_that_it_changes_it(
    cli, ecg_record, arguments, used, note
):
    facts = json.loads(cli("rate", ecg_record, "--engine", "model", "--json", *arguments).out)
    assert facts["front_end"] == used and [note in each for each in facts["notes"]] == [True]


@pytest.mark.parametrize("choice", [["--front-end", "analogue"], ["--gain", 300]])
def test_the_mains_places_the_analogue_notch(cli, tmp_path, choice):
    ecg, _ = SyntheticEcg(seconds=15, bpm=72, fs=500).generate()
    hum = 8 * np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / 500)
    np.savetxt(tmp_path / "hum.csv", ecg + hum, "%.3f", header="ECG (mV)", comments="")

    def median_bpm(mains):
        options = ("--fs", 500, "--engine", "model", "--json", "--mains", mains, *choice)
        return json.loads(cli("rate", tmp_path / "hum.csv", *options).out)["median_bpm"]

    assert median_bpm(50) == pytest.approx(72, abs=1) and median_bpm(60) is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rate", "--front-end", "analog"], "digital, analogue"),
        (["rate", "--front-end", "analog", "--gain", 100], "digital, analogue"),
        (["rate", "--front-end", "digital", "--gain", 100], "--front-end analogue"),
        (["rate", "--front-end", "digital", "--fs", 90], "100 to 8000 Hz"),
        (["regress", "--front-end", "analog"], "digital, analogue"),
    ],
)
def test_bad_choices(cli, ecg_record, arguments, cause):
    assert cli(*arguments, ecg_record).refused(cause)


@pytest.mark.parametrize("fs", [80, 10_000])
def test_a_rate_that_the_core_does_not_take_goes_to_the_analogue_model_with_a_note(fs):
    ecg, _ = SyntheticEcg(seconds=20, bpm=72, fs=fs).generate()
    result = estimate_rate(from_array(ecg, fs), engine="model")
    assert result.front_end == "analogue" and f"100 to 8000 Hz, not {fs}" in result.notes[0]
    assert result.bpm[-1] == pytest.approx(72, abs=1)


@pytest.mark.parametrize(
    ("options", "core"),
    [
        ({}, "heart-rate"),
        ({"method": "lean"}, "heart-rate"),
        ({"settings": {"tunable": True}}, "heart-rate"),
        ({"front_end": "analogue"}, "estimator"),
        ({"front_end": "analogue", "settings": {"tunable": True}}, "estimator"),
        ({"front_end": "digital", "method": "correlation"}, "estimator"),
    ],
)
def test_the_core_is_heart_rate_wherever_that_can_serve(ecg_record, options, core):
    result = estimate_rate(ecg_record, engine="model", **options)
    assert result.summary()["core"] == result.facts()["Core"] == core and result.valid[-1]


def test_the_estimators_settings_reach_heart_rate(ecg_record):
    result = estimate_rate(ecg_record, engine="model", settings={"least_amplitude": 16_000})
    assert not result.valid.any() and not len(result.beats.time_s)


def test_a_difference_in_the_front_end_fails_rate(cli, ecg_record, monkeypatch):
    monkeypatch.setattr(heart_rate, "DigitalFrontEndModel", OffByOne)
    outcome = cli("rate", ecg_record)
    assert outcome.status == 1 and "heart-rate: trace_cleaned[3] differs" in outcome.err


def test_a_difference_in_the_front_end_fails_regress_and_is_replayed_there(ecg_record, monkeypatch, tmp_path):
    monkeypatch.setattr(feeds, "DIGITAL_FRONT_END", replace(DIGITAL_FRONT_END, model=OffByOne))
    job = Job(
        record=ecg_record,
        core="estimator",
        core_source=None,
        settings={},
        stretch=RecordPart(seconds=0.1),
        code=code_fingerprint(),
    )
    outcome = run_job(job)
    assert outcome.status == "mismatch" and "front-end: o_code[3] differs" in outcome.message
    assert "replay front-end " in write_reproducer(outcome.reproducer, job.core, tmp_path / "failure")


@pytest.mark.slow
def test_regress_chooses_as_rate_does(cli, ecg_record):
    def job(core, *arguments):
        outcome = cli("regress", ecg_record, "--core", core, "--seconds", 10, "--json", *arguments)
        assert outcome.status == 0, outcome
        return json.loads(outcome.out)["jobs"][0]

    assert job("front-end")["compared"] == 2000
    extra = job("estimator")["compared"] - job("estimator", "--front-end", "analogue")["compared"]
    assert extra == pytest.approx(2000, abs=5)
    assert "analogue model was used" in cli("regress", ecg_record, "--core", "estimator", "--fs", 90).out


def test_the_core_gets_the_recordings_own_counts(ecg_record):
    words = np.concatenate(list(digital(open_recording(ecg_record)).counts))
    stored = wfdb.rdrecord(str(ecg_record.with_suffix("")), physical=False).d_signal[:, 0]
    np.testing.assert_array_equal(words["sample"], stored)


@pytest.mark.parametrize(
    ("units", "per_mv", "offset_mv", "gain"),
    [("mV", 1, 0, 1), ("uV", 1000, -250, 1), ("V", 0.001, 1650, 1), ("mV", 1, 1e5, 200), ("mV", 1, 0, -200)],
)
def test_units_offsets_and_fractions_do_not_matter(ecg_record, units, per_mv, offset_mv, gain):
    recording = open_recording(ecg_record)
    other = from_array((recording.read(0, 0, 7200) + offset_mv) * per_mv, 360, units=units, gain=gain)
    assert np.abs(codes(digital(other)) - codes(digital(recording))).max() <= 4


@pytest.mark.parametrize(("missing", "value"), [(4, np.nan), (73, np.nan), (4, np.inf), (1, 5000)])
def test_gaps_and_impossible_leaps_reach_the_estimator_as_lead_off(missing, value):
    ecg, _ = SyntheticEcg(seconds=30, fs=130).generate()
    ecg[15 * 130 :][:missing] = value
    recording = from_array(ecg, 130)
    flagged = np.flatnonzero(np.concatenate(list(digital(recording).modelled_codes()))["lead_off"])
    assert flagged[0] == 3000 and len(flagged) == pytest.approx(missing * 200 / 130, abs=3)
    result = estimate_rate(recording, engine="model")
    assert result.state[15] == State.LEAD_OFF and result.valid[14] and result.valid[-1]
    assert any("leaps" in note for note in result.notes) == (value == 5000)


def test_a_recording_that_sits_on_its_adcs_rail_is_clipped():
    ecg, _ = SyntheticEcg(seconds=20, fs=360).generate()
    ecg = np.rint(ecg * 1000) / 1000
    ecg[12 * 360 :] = 2.047
    recording = from_array(ecg, 360, gain=1000)
    known = recording.with_channels([replace(recording.channels[0], bits=12)])
    assert estimate_rate(known, engine="model").state[-1] == State.CLIPPED
    assert estimate_rate(recording, engine="model").state[-1] != State.CLIPPED


@pytest.mark.parametrize("fs", [100, 360, 2000])
def test_beat_times_allow_for_the_delay(fs):
    ecg, beats_s = SyntheticEcg(seconds=30, bpm=71, fs=fs).generate()
    found = estimate_rate(from_array(ecg, fs), engine="model").beats.time_s
    errors = found - beats_s[np.abs(found[:, None] - beats_s).argmin(axis=1)]
    assert len(found) > 25 and abs(np.median(errors)) < 0.01


def test_times_do_not_drift_at_a_rate_that_the_core_rounds():
    fs, at = 100.0009, 360_000
    wave = np.exp(-0.5 * ((np.arange(at + 100) - at) / 2) ** 2)
    samples = digital(from_array(wave, fs))
    assert samples.time_s(codes(samples).argmax()) == pytest.approx(at / fs, abs=0.004)
