"""Exports with more than samples in them: headings, comments, status words, and rates that disagree."""

import json

import edfio
import numpy as np
import pytest
import soundfile
import wfdb

from pulsegate import InputError, SyntheticEcg, open_recording

FS = 200
N = np.arange(3000)
COUNTS = np.rint(500 + 150 * np.sin(N / 9) + 40 * np.sin(N / 2)).astype(int)
OFF = (N >= 1800) & (N < 1900)


def rows(line):
    return "".join(f"{line(n, v)}\n" for n, v in enumerate(COUNTS.tolist()))


def saved(tmp_path, text):
    (path := tmp_path / "log.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def samples(recording, channel=None, kind="ECG"):
    index = recording.find_channel(channel, kind)
    return recording.read(index, 0, recording.channels[index].length)


PLAIN, TIMED = rows(lambda n, v: v), rows(lambda n, v: f"{n / FS},{v}")
RATE, HEADER = "# fs: 200\n", "time_s,ecg\n"
BIOPAC = "a.acq\n5 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\n"
LABCHART = "Interval=\t0.005 s\nChannelTitle=\tBreath\tECG\nRange=\t10.000 V\t10.000 mV\n"
WHOLE = {
    "an aim that was missed": "# Sample rate: 250 Hz\n" + HEADER + TIMED,
    "an aim that was nearly met": "# Sample rate: 206 Hz\n" + HEADER + TIMED,
    "an aim, and times without a unit": "# 500 Hz\nt,ecg\n" + rows(lambda n, v: f"{5 * n},{v}"),
    "a rate, and a timer's ticks": RATE + "t,ecg\n" + rows(lambda n, v: f"{164 * n},{v}"),
    "colons": rows(lambda n, v: f"{n / FS:.3f}:{v}"),
    "colons and spaces": rows(lambda n, v: f"{5 * n}: {v}"),
    "LabChart": LABCHART + rows(lambda n, v: f"{n / FS}\t1\t{v}" + "\t#* sat up" * (n % 700 == 9)),
    "LabChart without times": LABCHART + rows(lambda n, v: f"1\t{v}"),
    "BIOPAC": BIOPAC + "min\tCH1\tCH2\t\n\t3000\t3000\t\n" + rows(lambda n, v: f"{n / 12e3:.6g}\t1\t{v}\t"),
    "BIOPAC without times": BIOPAC + "CH1\tCH2\t\n3000\t3000\t\n" + rows(lambda n, v: f"1\t{v}\t"),
    "Empatica": "1600000000.000000\n200.000000\n" + PLAIN,
    "lines that ran together": RATE
    + "".join(f"{v}" + "\n" * (n % 700 not in (9, 10)) for n, v in enumerate(COUNTS)),
    "units in the cells": HEADER + rows(lambda n, v: f"{n / FS} s,{v} uV"),
    "units in one column": RATE + rows(lambda n, v: f"{v}uV" if n % 9 else f"{v / 1000} mV"),
    "a comment under the header": "time_s,x,ecg\n# started\nReady\n" + rows(lambda n, v: f"{n / FS},1,{v}"),
    "reports among samples": RATE + rows(lambda n, v: f"{v}" + "\nBPM: 72" * (n % 190 == 7)),
    "reports among rows": HEADER + rows(lambda n, v: f"{n / FS},{v}" + "\nBattery low, 3 %" * (n % 900 == 7)),
    "reports among labels": RATE + rows(lambda n, v: f"ECG:{v}" + "\nConnected" * (n % 900 == 7)),
}
for remark in (" # sat up, at 12", "#moved", " // moved", ",moved arm", ",# moved", " (moved)", "\tmoved"):
    for every in (400, 2500):
        ends = [remark * (n % every == every - 1) for n in range(len(N))]
        WHOLE[f"{remark!r} on 1 sample in {every}"] = RATE + rows(lambda n, v, ends=ends: f"{v}{ends[n]}")
        WHOLE[f"{remark!r} on 1 row in {every}"] = HEADER + rows(
            lambda n, v, ends=ends: f"{n / FS},{v}{ends[n]}"
        )
for interval in (
    "5 msec/sample",
    "# dt = 0.005",
    "Sample period (us): 5000",
    "# interval_ms=5",
    "Sample rate: 5 ms",
    "Time step: 5e-3 s",
    "Abtastintervall;5 ms",
    "one sample every 5 ms",
    "RR interval: 800 ms\nfs=200",
):
    WHOLE[interval] = f"{interval}\n{PLAIN}"


@pytest.mark.parametrize("name", WHOLE)
def test_every_sample_is_read_at_the_true_rate(tmp_path, name):
    recording = open_recording(saved(tmp_path, WHOLE[name]))
    assert recording.channels[0].fs == FS
    np.testing.assert_array_equal(samples(recording), COUNTS)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("an aim that was missed", "states 250 Hz"),
        ("lines that ran together", "run together"),
        ("reports among rows", "left out"),
    ],
)
def test_what_was_overruled_or_mended_is_told(tmp_path, name, note):
    assert note in " ".join(open_recording(saved(tmp_path, WHOLE[name])).notes)


@pytest.mark.parametrize("word", ["Leads off", "LEAD_OFF", "ovf", "Noisy"])
@pytest.mark.parametrize("form", ["{v}", "{t},{v}", "{line}"])
def test_a_status_word_in_place_of_a_sample_keeps_its_time(tmp_path, word, form):
    def line(n, v):
        return form.format(t=n / FS, v=word if OFF[n] else v, line=word if OFF[n] else f"{n / FS},{v}")

    recording = open_recording(saved(tmp_path, RATE + rows(line)))
    np.testing.assert_array_equal(samples(recording), np.where(OFF, np.nan, COUNTS))


@pytest.mark.parametrize(("start", "value"), [("0", 0), ("", np.nan), ("Leads off", np.nan)])
def test_a_signal_that_starts_late(tmp_path, start, value):
    text = "t;ecg\n" + rows(lambda n, v: f"{5 * n};{start if n < 1600 else f'{v},5'}")
    np.testing.assert_array_equal(
        samples(open_recording(saved(tmp_path, text))), np.where(N < 1600, value, COUNTS + 0.5)
    )


@pytest.mark.parametrize("spike", [1023, 65535, 99_000])
def test_a_true_spike_is_not_taken_apart(tmp_path, spike):
    values = np.where(N == 99, spike, COUNTS)
    np.testing.assert_array_equal(
        samples(open_recording(saved(tmp_path, rows(lambda n, v: values[n])), fs=FS)), values
    )


@pytest.mark.parametrize(
    "text",
    [HEADER + rows(lambda n, v, end=end: f"{n / FS}{end}") for end in (",", "", ",high")]
    + [rows(lambda n, v: n / FS)],
    ids=range(4),
)
def test_a_file_without_its_signal_is_not_asked_for_a_rate(tmp_path, text):
    with pytest.raises(InputError, match="signal column is empty") as refusal:
        open_recording(saved(tmp_path, text))
    assert "--fs" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "fs", "hint"),
    [
        (rows(lambda n, v: f"{COUNTS[-n]},{v}"), FS, {"separator": "comma"}),
        (rows(lambda n, v: f"{n / FS}~{v}"), None, {"separator": "~"}),
        ("7\n1.2.3\n" + PLAIN, FS, {"skip": 2}),
        ("x,y,stamp\n" + rows(lambda n, v: f"1,{v},{5 * n}"), None, {"time_column": "stamp"}),
        (rows(lambda n, v: f"1;{v};{5 * n}"), None, {"time_column": 2}),
    ],
    ids=range(5),
)
def test_the_option_that_a_refusal_names_reads_the_file(tmp_path, text, fs, hint):
    with pytest.raises(InputError, match="--" + next(iter(hint)).replace("_", "-")):
        open_recording(saved(tmp_path, text), fs=fs)
    recording = open_recording(saved(tmp_path, text), fs=fs, **hint)
    assert recording.channels[0].fs == FS
    np.testing.assert_array_equal(samples(recording, len(recording.channels) - 1), COUNTS)


@pytest.mark.parametrize(
    "command", ["rate", "pulse", "screen", "node", "compress", "sweep", "train", "regress", "gesture"]
)
def test_every_command_hands_the_layout_to_the_reader(cli, tmp_path, command):
    (folder := tmp_path / "templates" / "wave").mkdir(parents=True)
    path = saved(folder, "a~b\n" + rows(lambda n, v: f"{n}~{v}"))
    more = {
        "screen": ["-o", tmp_path / "x.png"],
        "node": ["-o", tmp_path / "x.bin"],
        "compress": ["-o", tmp_path / "x.pgz"],
        "train": ["-o", tmp_path / "x.npz"],
        "regress": ["--core", "rice", "-j", 1],
        "gesture": ["--templates", folder.parent],
    }
    outcome = cli(
        command, path, *more.get(command, []), "--separator", "~", "--skip", 1, "--time-column", "b"
    )
    assert "--time-column as one of 0, 1, or none" in outcome.err


def test_a_rate_against_a_header_is_told_and_the_annotations_do_not_confirm_it(tmp_path):
    folder = {"write_dir": str(tmp_path)}
    wfdb.wrsamp(
        "x", FS, ["mV"], ["II"], d_signal=COUNTS[:, None], fmt=["16"], adc_gain=[200], baseline=[0], **folder
    )
    wfdb.wrann("x", "atr", np.array([200, 400]), ["N", "N"], **folder)
    edfio.Edf([edfio.EdfSignal(COUNTS / 200, FS, label="ECG")]).write(tmp_path / "x.edf")
    soundfile.write(tmp_path / "x.wav", COUNTS.astype(np.int16), FS)
    np.savez(tmp_path / "x.npz", ecg=COUNTS, fs=FS)
    for path in (
        saved(tmp_path, RATE + PLAIN),
        *(tmp_path / f"x.{end}" for end in ("hea", "edf", "wav", "npz")),
    ):
        assert "states 200 Hz" in " ".join(open_recording(path, fs=500).notes)
        assert "states" not in " ".join(open_recording(path, fs=FS).notes)
    assert open_recording(tmp_path / "x.hea", fs=FS).annotated_beats().tolist() == [1, 2]
    assert open_recording(tmp_path / "x.hea", fs=500).annotated_beats() is None


def test_an_npz_is_read_without_its_python_objects(tmp_path):
    np.savez_compressed(tmp_path / "x.npz", ecg=COUNTS, t=N / FS, extra=np.array([{}], dtype=object))
    recording = open_recording(tmp_path / "x.npz")
    assert [(channel.name, channel.fs) for channel in recording.channels] == [("ecg", FS)]
    np.testing.assert_array_equal(samples(recording), COUNTS)


@pytest.mark.parametrize(
    ("name", "cause"), [("z (g)", "in g"), ("z[g]", "in g"), ("accel_z", "no channel"), ("bpm", "rates")]
)
def test_an_only_channel_of_something_else_is_no_ecg(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(saved(tmp_path, f"time_s,{name}\n{TIMED}")).find_channel(None)


def test_a_fast_column_named_hr_is_a_pulse_wave_and_a_slow_one_is_not(tmp_path):
    np.testing.assert_array_equal(
        samples(open_recording(saved(tmp_path, "timer,hr\n" + TIMED)), kind="PPG"), COUNTS
    )
    with pytest.raises(InputError, match="rates"):
        open_recording(saved(tmp_path, "time_s,hr\n" + rows(lambda n, v: f"{n},{v}"))).find_channel(
            None, "PPG"
        )


def test_channels_that_are_named_by_numbers_are_offered_by_what_selects_them(tmp_path):
    recording = open_recording(
        saved(tmp_path, "x-axis,1,2\nsecond,Volt,Volt\n" + rows(lambda n, v: f"{n / FS},0,{v}"))
    )
    with pytest.raises(InputError) as refusal:
        recording.find_channel(None)
    offers = str(refusal.value).partition("one of ")[2].split(", ")
    assert [recording.find_channel(offer.split()[0]) for offer in offers] == [0, 1]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_unit_survives_every_encoding(tmp_path, encoding):
    text = "# fs: 200\n" + rows(lambda n, v: f"{v} \xb5V") * 4
    recording = open_recording(saved(tmp_path, text.encode(encoding)))
    assert (recording.channels[0].units, recording.channels[0].length) == ("uV", 4 * len(N))


@pytest.mark.parametrize(
    "top", ["心電図、計測".encode("shift-jis"), "Запись Ќ".encode("cp1251"), b"\xff\x81\x00\x9d"]
)
def test_a_title_in_another_code_page_does_no_harm(tmp_path, top):
    np.testing.assert_array_equal(
        samples(open_recording(saved(tmp_path, top + f"\n{HEADER}{TIMED}".encode()))), COUNTS
    )


def test_the_rate_shown_follows_the_times_and_not_the_comment(cli, tmp_path):
    ecg = SyntheticEcg(seconds=20, bpm=72, fs=141).generate()[0]
    text = "# Sample rate: 200 Hz\ntime_s,ecg_mV\n" + "".join(
        f"{n / 141:.6f},{v:.4f}\n" for n, v in enumerate(ecg)
    )
    summary = json.loads(cli("rate", saved(tmp_path, text), "--engine", "model", "--json").out)
    assert abs(summary["median_bpm"] - 72) < 2
