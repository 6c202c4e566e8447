"""What `compress` keeps beside the samples, and what it says of the rest."""

import csv
import json
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from pulsegate import InputError, compress_recording, decompress_file, from_array, open_recording
from pulsegate.records.context import Mark

FROZEN = Path(__file__).parent / "frozen"
START = datetime(2024, 3, 9, 23, 59, 58, 250_000)
MARKS = [Mark(1.5, "dizzy, \u00fcbel"), Mark(4.0, "=stairs", 2.5)]
WAVE = np.sin(np.arange(4000) / 9)


def round_trip(source, suffix, **options):
    packed = compress_recording(source, source.with_name("x.pgz"), engine="model", **options)
    decompress_file(packed.path, back := source.with_name(f"back{suffix}"))
    return packed.summary(), back


def table(path, header, row):
    path.write_text("\n".join([header, *map(row, range(len(WAVE)))]) + "\n")
    return path


def cells(path, column):
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return {n: row[column] for n, row in enumerate(rows) if row[column]}


def write_holter(path):
    edfio.Edf(
        [edfio.EdfSignal(WAVE[:1000], 100, label="ECG", physical_dimension="mV", physical_range=(-50, 50))],
        patient=edfio.Patient(name="Erika_Muster", birthdate=date(1961, 8, 12)),
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
        annotations=[edfio.EdfAnnotation(mark.time_s, mark.duration_s, mark.text) for mark in MARKS],
    ).write(path)
    return path


@pytest.fixture
def holter(tmp_path):
    return write_holter(tmp_path / "holter.edf")


def test_edf_comes_back_without_the_patient(holter):
    facts, back = round_trip(holter, ".edf")
    edf = edfio.read_edf(back)
    assert edf.startdatetime == START and edf.annotations == edfio.read_edf(holter).annotations
    assert (facts["marks"], facts["lossy"], facts["left_out"]) == (2, [], ["the patient's identification"])
    for written in (back.read_bytes(), holter.with_name("x.pgz").read_bytes()):
        assert b"Muster" not in written and b"1961" not in written


def test_wfdb_gets_a_base_time_and_annotations(holter):
    name = str(round_trip(holter, ".hea")[1].with_suffix(""))
    assert wfdb.rdheader(name).base_datetime == START
    assert wfdb.rdann(name, "mrk").sample.tolist() == [150, 400]
    context = open_recording(name).context
    assert (context.start, context.marks, context.left_out) == (START, MARKS, [])


def test_csv_gets_columns_and_npy_a_note(holter):
    back = round_trip(holter, ".csv")[1]
    assert cells(back, "marker") == {150: MARKS[0].text, 400: "'=stairs (for 2.5 s)"}
    context = open_recording(back).context
    assert (context.start, len(context.marks), context.left_out) == (START, 2, [])
    (note,) = decompress_file(holter.with_name("x.pgz"), holter.with_name("x.npy")).notes
    assert "start time" in note and "marks" in note


def test_the_summary_names_what_was_not_chosen(cli, holter):
    out = cli("compress", holter, "-o", holter.with_name("x.pgz"), "--seconds", 3, "--engine", "model").out
    assert "patient" in out and "after 3 s" in out and "2024-03-09" in out
    assert open_recording(holter.with_name("x.pgz")).context.marks == MARKS[:1]


@pytest.mark.parametrize("options", [{}, {"max_error": "10uV"}])
@pytest.mark.parametrize(
    "marks", [{0: "on", 3000: "dizzy", 3001: "dizzy"}, {3500: "7"}, {1000: "1", 3900: "2"}]
)
@pytest.mark.parametrize("hole", ["0.5", ""])
def test_a_sparse_column_comes_back(tmp_path, marks, hole, options):
    def row(n):
        return f"{n / 250},{hole if n == 9 else round(WAVE[n], 3)},Erika,{marks.get(n, '')}"

    facts, back = round_trip(table(tmp_path / "a.csv", "time_s,ECG [mV],name,button", row), ".csv", **options)
    assert {n: text.removesuffix(".0") for n, text in cells(back, "button").items()} == marks
    assert facts["left_out"] == ["column 3 (name)"] and b"Erika" not in (tmp_path / "x.pgz").read_bytes()


def test_a_mark_keeps_its_time_after_lost_rows(tmp_path):
    def row(n):
        return f"{(n + 500 * (n > 2000)) / 250},{WAVE[n]:.3f},{'fell' * (n == 3000)}"

    recording = open_recording(table(tmp_path / "a.csv", "time_s,ECG,what", row))
    assert recording.context.marks == [Mark(14.0, "fell", None, "what")]


@pytest.mark.parametrize(
    ("stamp", "start"),
    [
        (lambda at: at.isoformat(timespec="milliseconds"), START),
        (lambda at: f"{at:%Y-%m-%d %H:%M:%S.%f}Z", START.replace(tzinfo=UTC)),
        (lambda at: f"{at:%H:%M:%S.%f}", START.time()),
        (lambda at: round(at.replace(tzinfo=UTC).timestamp() * 1000), START.replace(tzinfo=UTC)),
        (lambda at: (at - START).total_seconds(), None),
    ],
)
def test_the_start_of_a_table(tmp_path, stamp, start):
    source = table(
        tmp_path / "a.csv", "time,ECG", lambda n: f"{stamp(START + timedelta(seconds=n / 250))},{n % 50}"
    )
    assert open_recording(round_trip(source, ".csv")[1]).context.start == start


def test_a_time_of_day_gets_no_date(tmp_path):
    signal = WAVE[:, None]
    wfdb.wrsamp(
        "a",
        250,
        ["mV"],
        ["II"],
        signal,
        fmt=["16"],
        base_time=time(8, 30),
        comments=["Erika"],
        write_dir=str(tmp_path),
    )
    facts, back = round_trip(tmp_path / "a.hea", ".edf")
    assert open_recording(back).context.start == time(8, 30) and facts["left_out"] == [
        "the header's comments"
    ]


@pytest.mark.parametrize("options", [{}, {"max_error": "10uV"}])
@pytest.mark.parametrize("number", [1 << 53, -(10**20), (1 << 60) + 1])
def test_a_huge_constant_comes_back(tmp_path, number, options):
    source = table(
        tmp_path / "a.csv", "time_s,ECG [mV],device", lambda n: f"{n / 250},{WAVE[n]:.3f},{number}"
    )
    facts, back = round_trip(source, ".npy", **options)
    assert set(np.load(back)[:, 1]) == {float(number)}
    assert bool(facts["left_out"]) == (float(number) != number)


def test_what_the_decoder_would_refuse_is_not_written(tmp_path):
    with pytest.raises(InputError, match=r"cannot be stored.*gain"):
        compress_recording(from_array([0.0], 100, gain=1e-305), tmp_path / "x.pgz", engine="model")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("beside", ["{}", "{:.2f}", "{:.3f}"])
@pytest.mark.parametrize("style", ["{}", "{:.6f}", "{:.9f}"])
def test_floats_stay_within_a_voltage(tmp_path, style, beside):
    def row(n):
        return f"{n / 250},{style.format(WAVE[n])},{beside.format(WAVE[n] / 3)}"

    source = table(tmp_path / "a.csv", "time_s,I [mV],II [mV]", row)
    facts, back = round_trip(source, ".csv", max_error="5uV", report=tmp_path / "x.html")
    before, after = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (source, back))
    assert 0.002 < np.abs(after - before).max() <= 0.005 + 1e-12 and facts["lossy"] == ["range"]


def test_floats_stay_within_counts(tmp_path):
    result = compress_recording(from_array(WAVE, 250), tmp_path / "x.pgz", max_error=2, engine="model")
    error = np.abs(open_recording(result.path).read(0, 0, len(WAVE)) - WAVE).max()
    assert error * result.channels[0].gain <= result.max_error == 2 and error < 1e-4


@pytest.mark.parametrize("suffix", [".csv", ".hea", ".edf"])
def test_a_lossy_origin_is_never_forgotten(cli, tmp_path, suffix):
    back = tmp_path / f"back{suffix}"
    assert "rebuilt from range" in cli("decompress", FROZEN / "v1-range-bounded.pgz", "-o", back).out
    assert b"(lossy: range)" in back.read_bytes()[:768]
    assert "rebuilt from range" in open_recording(back).notes[-1]
    again = cli("compress", back, "-o", tmp_path / "x.pgz", "--engine", "model", "--json")
    assert json.loads(again.out)["lossy"] == open_recording(tmp_path / "x.pgz").context.lossy == ["range"]
    assert json.loads(again.out)["channels"] == ["II"]


def test_version_2_still_opens(holter):
    frozen = open_recording(FROZEN / "v2-marks.pgz")
    assert (frozen.context.start, frozen.context.marks, frozen.context.lossy) == (START, MARKS, ["range"])
    assert np.abs(frozen.counts(0, 0, 1000) - open_recording(holter).counts(0, 0, 1000)).max() == 1
