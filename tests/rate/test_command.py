import csv
import json
import re
from dataclasses import replace

import pytest
import wfdb

from pulsegate.rate import playing as estimate


def test_summary_and_csv(cli, ecg_record, tmp_path):
    outcome = cli("rate", ecg_record, "--csv", tmp_path / "rate.csv")
    assert outcome.status == 0
    assert "RTL outputs equal the golden model" in outcome.out and "bpm" in outcome.out
    rows = list(csv.DictReader((tmp_path / "rate.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time_s", "bpm", "quality", "valid", "state"]
    assert [row["time_s"] for row in rows] == [str(second) for second in range(1, 21)]
    assert (rows[0]["valid"], rows[-1]["valid"]) == ("0", "1")
    assert 100 < float(rows[-1]["bpm"]) < 135


def test_json_with_a_score(cli, database):
    outcome = cli("rate", database("mitdb") / "100", "--seconds", 30, "--engine", "model", "--json")
    facts = json.loads(outcome.out)
    assert (facts["seconds"], facts["outputs_compared"], facts["score"]["right"]) == (30, 0, 100)


@pytest.mark.parametrize("channel", ["v5", "1"])
def test_a_flat_channel_shows_no_rate(cli, ecg_record, channel):
    outcome = cli("rate", ecg_record, "--channel", channel, "--engine", "model")
    assert outcome.status == 0 and "no rate was shown" in outcome.out and "no signal" in outcome.out


@pytest.mark.slow
def test_waves_show_the_adcs_samples_from_the_second_that_is_asked_for(cli, tmp_path):
    assert cli("rate", "--seconds", 8, "--waves", tmp_path / "w.vcd", "--waves-from", 7.9).status == 0
    waves = (tmp_path / "w.vcd").read_text()
    assert "trace_cleaned" in waves
    (code, *_) = re.findall(r"\$var \w+ +24 (\S+) i_sample ", waves)
    assert 20 < len(re.findall(rf"^b[01]+ {re.escape(code)}$", waves, re.MULTILINE)) <= 0.1 * 360 + 1


def test_a_difference_exits_1_and_writes_nothing(cli, monkeypatch, tmp_path):
    class OffByOne(estimate.HEART_RATE.model):
        def run(self, words):
            outputs = super().run(words)
            outputs["o"]["bpm"][3] = 8000
            return outputs

    monkeypatch.setattr(estimate, "HEART_RATE", replace(estimate.HEART_RATE, model=OffByOne))
    outcome = cli("rate", "--seconds", 10, "--csv", tmp_path / "rate.csv")
    assert outcome.status == 1
    assert "heart-rate: o_bpm[3] differs: the RTL gave " in outcome.err and "model 8000" in outcome.err
    assert not list(tmp_path.iterdir())


def test_without_a_compiler(cli, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert cli("rate", "--seconds", 10).refused("g++", "--engine model")
    assert cli("rate", "--seconds", 10, "--engine", "model").status == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--method", "guess"], "classic"),
        (["--engine", "gpu"], "rtl, model"),
        (["--channel", "aVR"], "0 (MLII), 1 (V5)"),
        (["--seconds", "1"], "at least"),
        (["--seconds", "-1"], "above 0"),
        (["--fs", "0"], "sampling rate"),
        (["--mains", "55"], "50, 60"),
        (["--set", "hop"], "NAME=VALUE"),
        (["--csv", "/no/such/folder/x.csv"], "no folder"),
        (["--engine", "model", "--waves", "w.vcd"], "--engine rtl"),
        (["--method", "classic", "--beats", "b.csv"], "fused"),
        (["--colour"], "--colour"),
    ],
)
def test_bad_options(cli, ecg_record, arguments, cause):
    assert cli("rate", ecg_record, *arguments).refused(cause)


def test_an_output_may_not_replace_the_record(cli, ecg_record):
    assert cli("rate", ecg_record, "--csv", ecg_record.with_suffix(".dat")).refused("an input")


def test_damaged_records(cli, ecg_record):
    data = ecg_record.with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:999])
    assert cli("rate", ecg_record, "--engine", "model").refused("cut short")
    data.unlink()
    assert cli("rate", ecg_record).refused("strip.dat")
    ecg_record.write_text("")
    assert cli("rate", ecg_record).refused("strip.hea")
    assert cli("rate", ecg_record.parent).refused("folder")


def test_beats_as_csv_and_as_annotations(cli, ecg_record, tmp_path):
    for name in ("beats.csv", "my beats.qrs"):
        assert cli("rate", ecg_record, "--engine", "model", "--beats", tmp_path / name).status == 0
    rows = list(csv.DictReader((tmp_path / "beats.csv").read_text().splitlines()))
    notes = wfdb.rdann(str(tmp_path / "my beats"), "qrs")
    assert (len(rows), notes.fs) == (len(notes.sample), 360) and len(rows) > 30
    assert notes.sample.tolist() == [int(row["sample"]) for row in rows]
    assert rows[0]["rr_s"] == ""
    assert float(rows[1]["rr_s"]) == pytest.approx(float(rows[1]["time_s"]) - float(rows[0]["time_s"]))


def test_no_beats_is_an_empty_annotation_file(cli, ecg_record, tmp_path):
    assert (
        cli("rate", ecg_record, "--channel", 1, "--engine", "model", "--beats", tmp_path / "x.qrs").status
        == 0
    )
    assert len(wfdb.rdann(str(tmp_path / "x"), "qrs").sample) == 0


def test_a_flag_that_conflicts_with_set_is_refused(cli, tmp_path):
    rate = ("rate", "--engine", "model", "--seconds", 8, "--set", "method=classic")
    for method in ("beats", "fused"):
        assert cli(*rate, "--method", method).refused(f"--method {method}", "--set method=classic")
    assert cli(*rate, "--beats", tmp_path / "beats.csv").refused("find beats")
    for agreeing in ([], ["--method", "classic"]):
        assert "method classic" in cli(*rate, *agreeing).out
