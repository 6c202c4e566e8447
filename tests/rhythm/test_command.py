"""The labels and the events, as `rate`, `regress` and a notebook give them."""

import json

import numpy as np
import pandas as pd
import pytest
import wfdb

from pulsegate import InputError, SyntheticEcg, estimate_rate

FS = 360
SIGNAL, BEATS_S = SyntheticEcg(
    seconds=90, bpm=[(0, 72), (50, 72), (50.01, 0), (55, 0), (55.01, 72)], ectopic_every=11, noise_mv=0.01
).generate()
STEADY_MS = np.rint(850 + 30 * np.sin(np.arange(100)))
UNEVEN_MS = np.random.default_rng(0).integers(450, 1000, 120)


def write_record(folder, name="heart"):
    wfdb.wrsamp(name, FS, ["mV"], ["II"], SIGNAL[:, None], fmt=["16"], write_dir=str(folder))
    early = np.diff(BEATS_S, prepend=-1) < 0.7
    symbols = np.where(early, "V", "N").tolist()
    wfdb.wrann(name, "atr", np.rint(BEATS_S * FS).astype(int), symbols, write_dir=str(folder))
    return folder / f"{name}.hea"


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path)


def test_the_rtl_gives_labels_events_and_scores(cli, record, tmp_path):
    beats, events, seconds = (tmp_path / f"{name}.csv" for name in ("beats", "events", "seconds"))
    outcome = cli("rate", record, "--beats", beats, "--events", events, "--csv", seconds, "--json")
    summary = json.loads(outcome.out)
    assert summary["outputs_compared"] > 18_000 and min(summary["ec57"]["V"].values()) > 85

    table = pd.read_csv(beats)
    assert list(table) == ["time_s", "sample", "rr_s", "label", "qrs_ms"]
    assert table["label"].value_counts().to_dict() == {k: n for k, n in summary["labels"].items() if n}
    table = pd.read_csv(events)
    assert list(table) == ["event", "start_s", "raised_s", "end_s"]
    assert table["event"].tolist() == ["pause", "asystole"] and summary["events"]["asystole"] == 1
    assert table["start_s"].tolist() == pytest.approx([BEATS_S[BEATS_S < 51][-1]] * 2, abs=0.1)
    assert pd.read_csv(seconds)["state"].iloc[[0, 30]].tolist() == ["settling", "good"]


def test_the_summary_names_what_the_heart_did(cli, record, tmp_path):
    outcome = cli("rate", record, "--engine", "model", "--beats", tmp_path / "heart.qrs")
    assert all(word in outcome.out for word in ("1 asystole", "1 pause", "Se / +P"))
    calm = json.loads(cli("rate", record, "--engine", "model", "--seconds", 48, "--json").out)
    assert set(calm["hrv"]) == {"rmssd_ms", "sdnn_ms", "pnn50_percent", "intervals"}
    written = wfdb.rdann(str(tmp_path / "heart"), "qrs").symbol
    assert written == estimate_rate(record, engine="model").beats.label.tolist() and "V" in written


def test_a_stretch_keeps_the_times_of_the_whole(record):
    whole, part = (
        estimate_rate(record, engine="model", **own) for own in ({}, {"start_s": 30, "seconds": 40})
    )
    assert part.time_s[[0, -1]].tolist() == [31, 70]
    assert [each.start_s for each in part.events] == pytest.approx(
        [each.start_s for each in whole.events], abs=0.03
    )
    assert part.summary()["ec57"]["beats"]["se"] > 95
    with pytest.raises(InputError, match="the start must be"):
        estimate_rate(record, engine="model", start_s=90)


def test_events_do_not_replace_a_recording(cli, record, tmp_path):
    (other := tmp_path / "ecg.csv").write_text("t,ecg\n0,1\n")
    assert cli("rate", record, "--engine", "model", "--events", other).refused("--force")
    assert cli("rate", record, "--method", "classic", "--events", tmp_path / "e.csv").refused("--events")


@pytest.mark.parametrize(
    ("heading", "row", "encoding"),
    [
        ("rr_ms", "{ms}", "utf-8"),
        ("RR_ms\r", "{ms}\r", "utf-8-sig"),
        ("rr_s", "{s}", "utf-16"),
        ("# A chest strap\nbeat;rr_s", "{n};{comma}", "utf-8"),
        ("hr,rr_ms", "70,{ms}", "utf-8"),
    ],
)
def test_a_list_of_intervals_is_judged(cli, tmp_path, heading, row, encoding):
    intervals = [*STEADY_MS, 2500, *STEADY_MS[:20], *UNEVEN_MS]
    rows = (
        row.format(n=n, ms=int(ms), s=ms / 1000, comma=str(ms / 1000).replace(".", ","))
        for n, ms in enumerate(intervals)
    )
    (source := tmp_path / "strap.csv").write_text("\n".join([heading, *rows, ""]), encoding)
    outcome = cli("rate", source, "--engine", "model", "--events", tmp_path / "events.csv", "--json")
    summary, table = json.loads(outcome.out), pd.read_csv(tmp_path / "events.csv")
    assert (summary["beats"], summary["seconds"]) == (len(intervals) + 1, sum(intervals) // 1000)
    assert table["event"].tolist() == ["pause", "af"] and table["end_s"].isna().tolist() == [False, True]
    assert table["start_s"][0] == pytest.approx(STEADY_MS.sum() / 1000, abs=0.05)
    assert 0 < table["raised_s"][1] - sum(intervals[:121]) / 1000 < 45


@pytest.mark.slow
def test_the_rtl_judges_intervals_and_takes_a_break_for_no_event(cli, tmp_path):
    (source := tmp_path / "strap.csv").write_text("rr_ms\n" + "850\n" * 30 + "65000\n" + "850\n" * 30)
    summary = json.loads(cli("rate", source, "--json").out)
    assert summary["outputs_compared"] == 2 and not any(summary["events"].values())
    assert summary["judged_s"] == pytest.approx(51, abs=1)


def test_intervals_in_the_wrong_unit_and_options_for_a_signal_are_refused(cli, tmp_path):
    (source := tmp_path / "strap.csv").write_text("rr_s\n" + "850\n" * 30)
    assert cli("rate", source).refused("rr_ms or rr_s")
    source.write_text("quality,rr_ms\n" + "0.9,\n" * 30)
    assert cli("rate", source).refused("is empty")
    source.write_text("rr_ms\n" + "850\n" * 30)
    assert cli("rate", source, "--report", tmp_path / "r.html").refused("intervals and no signal")


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (SIGNAL.tolist(), {"fs": FS}),
        (pd.Series(SIGNAL), {"fs": FS}),
        (pd.Series(SIGNAL, np.arange(len(SIGNAL)) / FS), {}),
        (pd.DataFrame({"note": "x", "x": 0.0, "ECG [uV]": 1000 * SIGNAL}), {"fs": FS}),
        (pd.DataFrame({"II": SIGNAL}, pd.to_datetime(np.arange(len(SIGNAL)) / FS, unit="s")), {}),
    ],
    ids=["list", "series", "seconds", "table", "times"],
)
def test_pandas_gives_what_an_array_does(source, options):
    wanted, got = (
        estimate_rate(each, engine="model", seconds=20, **own)
        for each, own in ((SIGNAL, {"fs": FS}), (source, options))
    )
    pd.testing.assert_frame_equal(got.to_dataframe(), wanted.to_dataframe())
    pd.testing.assert_frame_equal(got.beats.to_dataframe(), wanted.beats.to_dataframe())
    assert len(got.to_dataframe()) == 20 and got.beats.to_dataframe()["normal"].any()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (SIGNAL, "give fs"),
        (pd.Series(SIGNAL), "give fs"),
        (pd.Series(SIGNAL, np.arange(len(SIGNAL)) ** 1.1), "not evenly spaced"),
        (pd.DataFrame({"note": ["x"]}), "no numbers"),
    ],
    ids=["array", "series", "uneven", "text"],
)
def test_samples_without_a_rate_are_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        estimate_rate(source, engine="model")


def test_a_study_has_a_row_for_each_record_and_totals(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "study").mkdir()
    alone = estimate_rate(write_record(folder, "a"), engine="model", seconds=48)
    write_record(folder, "b").with_suffix(".atr").unlink()
    outcome = cli(
        "regress", folder, "--engine", "model", "--jobs", 1, "--fresh", "--seconds", 48, "-o", "table.csv"
    )
    assert outcome.status == 0 and "Gross" in outcome.out and "Averaged" in outcome.out
    table = pd.read_csv("table.csv")
    assert table["record"].str.split("/").str[-1].str.removesuffix(".hea").tolist() == [
        "a",
        "b",
        "total",
        "mean",
    ]
    assert table["V"].tolist() == [times * alone.beats.counts()["V"] for times in (1, 1, 2, 1)]
    assert table["rmssd_ms"][1] == round(alone.hrv.rmssd_ms, 2)
    assert table["V_se"].isna().tolist() == [False, True, False, False]
