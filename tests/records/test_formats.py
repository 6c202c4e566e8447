"""One strip of ECG, in every format and spelling that is read."""

import json
from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest
import scipy.io
import soundfile
import wfdb

from pulsegate import (
    InputError,
    compress_recording,
    estimate_rate,
    from_array,
    open_recording,
    write_recording,
)
from pulsegate_models.signals import State
from pulsegate_tb.stimulus import sample_ecg

FS = 360
COUNTS = np.rint(sample_ecg()[0][: 15 * FS] * 200).astype(int)
MV, T = COUNTS / 200, np.arange(len(COUNTS)) / FS
RESP = np.round(np.sin(T), 3)
PERSON = ("Quill Example", "31 Feb 1900", "Invented Rhythm")
BEFORE_MIDNIGHT = datetime(2000, 1, 1, 23, 59, 53)


def lines(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=True))


def stamps(pattern):
    return [(BEFORE_MIDNIGHT + timedelta(seconds=t + 0.0005)).strftime(pattern)[:-3] for t in T]


def apple(keys, rate, values):
    name, birth, diagnosis, rate_key, lead, unit = keys
    top = f'{name},{PERSON[0]}\n{birth},"{PERSON[1]}"\n{diagnosis},{PERSON[2]}\nSoftware Version,1.90\n'
    return f'{top}Device,"Watch6,1"\n{rate_key},{rate}\n\n\n{lead},{lead} I\n{unit},\u00b5V\n\n{values}'


def open_signals(device, rows):
    header = json.dumps({"00:00": {"sampling rate": FS, **device}})
    return f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader\n{rows}"


MICROVOLTS = MV * 1000 + np.round(np.cos(T * 99), 3)
BITALINO = {"sensor": ["EDA", "ECG"], "label": ["A1", "A2"], "column": ["nSeq", "I1", "A1", "A2"]}
BITALINO |= {"resolution": [4, 1, 10, 10], "device": "bitalino"}
PLUX = {"sensor": ["RAW"], "label": ["CH1"], "column": ["nSeq", "DI", "CH1"], "resolution": [16]}
N, TEN_BITS = np.arange(len(T)), np.rint(MV * 170 + 512).astype(int)
TEXTS = {
    "csv": "time,ECG\n" + lines("{:.6f},{}", T, MV),
    "volts": "Time (s),ECG (V)\n" + lines("{:.6f},{:e}", T, MV / 1000),
    "units row": "time,resp,Lead II\nms,,uV\n" + lines("{:.0f},{},{:.0f}", T * 1000, RESP, MV * 1000),
    "no header": lines("{:.4f},{}", T, MV),
    "no header, counts": lines("{:.0f},{}", T * 1e6 + 5e6, COUNTS + 1024),
    "index and time": ",timestamp_ms,ecg_mv\n" + lines("{},{:.1f},{}", N, 1.7e12 + T * 1000, MV),
    "two decimals of time": "t,ecg\n" + lines("{:.2f},{}", T, MV),
    "jitter": "t,ecg\n"
    + lines("{:.5f},{}", T + np.random.default_rng(0).uniform(-0.001, 0.001, len(T)) * (N % 5399 > 0), MV),
    "clock": "Time,EKG [mV]\n" + lines("{},{}", stamps("%H:%M:%S.%f"), MV),
    "whole seconds": "Time,ECG\n" + lines("{},{}", [s[:-4] for s in stamps("%Y-%m-%d %H:%M:%S.%f")], MV),
    "rate in a title": f"Patient: {PERSON[0]}\nNotch filter: 50 Hz\nSampling rate: 360 Hz\n"
    + lines("{}", MV),
    "apple": apple(
        ("Name", "Date of Birth", "Classification", "Sample Rate", "Lead", "Unit"),
        "360 hertz",
        lines("{:.3f}", MICROVOLTS),
    ),
    "apple, German": apple(
        ("Name", "Geburtstag", "Klassifizierung", "Messrate", "Ableitung", "Einheit"),
        "360,001\u00a0Hertz",
        lines("{:g}", MICROVOLTS).replace(".", ","),
    ),
    "polar": "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
    + lines(
        "{};{};{:.6f};{}",
        stamps("%Y-%m-%dT%H:%M:%S.%f"),
        599616 * 10**12 + N * 10**9 // FS,
        T * 1000,
        COUNTS * 5,
    ),
    "bitalino": open_signals(BITALINO, lines("{}\t0\t7\t{}\t", N % 16, TEN_BITS)),
    "biosignalsplux": open_signals(PLUX, lines("{}\t0\t{}\t", N, COUNTS * 40 + 32768)),
    "atm": "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'\n" + lines("'0:{:06.3f}',{:.3f},-", T, MV),
    "atm, minutes": "'Elapsed time','MLII'\n'minutes','mV'\n" + lines("{:.5f},{:.3f}", T / 60, MV),
    "atm, dates": "'Time and date','II'\n'hh:mm:ss.mmm dd/mm/yyyy','mV'\n"
    + lines("'[{} 01/01/2000]',{}", stamps("%H:%M:%S.%f"), MV),
    "atm, intervals": "'sample interval','MLII'\n'0.00277778 sec','mV'\n" + lines("{},{:.3f}", N, MV),
    "bidmc": "Time [s], RESP, PLETH, V, AVR, II\n"
    + lines("{:.5g},{},{},0.5,0.5,{:.5f}", T, RESP, RESP, MV / 4 + 0.5),
}
WITHOUT_RATE = {
    "one column": lines("{}", MV),
    "one column, named": "ECG\n" + lines("{}", MV),
    "one column, titled": f"{PERSON[0]}\n" + lines("{}", MV),
    "thousands": lines('"{:,}"', COUNTS + 1024),
    "arduino": lines("{}\r", TEN_BITS),
    "atm, raw": "'sample #','MLII'\n" + lines("{},{}", N, COUNTS + 1024),
}
SPELLINGS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces": lambda text: text.replace(" ", "").replace(",", "  ").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted": lambda text: "\n".join(
        ",".join(f'"{c.strip(chr(34))}"' for c in row.split(",")) for row in text.splitlines()
    ).encode(),
    "upper case": lambda text: text.upper().encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n", 40) + "\n \n,,\n").encode(),
    "titles": lambda text: f"Exported 1 May 2000, by {PERSON[0]}\nSession 3,,\n\n{text}".encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture(scope="module")
def wanted():
    return estimate_rate(from_array(MV, FS), engine="model")


def assert_same_rate(path, wanted, **options):
    result = estimate_rate(path, engine="model", **options)
    assert result.fs == pytest.approx(FS, rel=1e-4)
    assert len(result.time_s) >= 14 and result.valid[8:].all()
    np.testing.assert_allclose(result.beats.time_s[:24], wanted.beats.time_s[:24], atol=0.006)
    # A beat on the edge of the window may fall on either side.
    np.testing.assert_allclose(result.bpm[8:14], wanted.bpm[8:14], atol=1)
    assert not any(secret.casefold() in json.dumps(result.summary()).casefold() for secret in PERSON)
    return result


def saved(tmp_path, text):
    (path := tmp_path / "strip.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.mark.parametrize("name", TEXTS)
def test_text(tmp_path, wanted, name):
    assert_same_rate(saved(tmp_path, TEXTS[name]), wanted)


@pytest.mark.parametrize("name", WITHOUT_RATE)
def test_text_without_a_rate(tmp_path, wanted, name):
    path = saved(tmp_path, WITHOUT_RATE[name])
    with pytest.raises(InputError, match="--fs"):
        open_recording(path)
    assert "units are unknown" in assert_same_rate(path, wanted, fs=FS).notes[-1]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("name", ["csv", "units row", "one column", "one column, named", "apple"])
def test_every_spelling_gives_the_very_same_samples(tmp_path, name, spelling):
    text, fs = (TEXTS[name], None) if name in TEXTS else (WITHOUT_RATE[name], FS)
    if spelling == "spaces" and name == "units row":
        text = text.replace("ms,,", "ms,-,")
    plain, spelt = (
        open_recording(saved(tmp_path, data), fs=fs) for data in (text, SPELLINGS[spelling](text))
    )
    assert (spelt.channels[-1].fs, spelt.channels[-1].length) == (FS, len(MV))
    assert spelt.channels[-1].units == plain.channels[-1].units
    np.testing.assert_array_equal(*(r.read(r.find_channel(None), 0, len(MV)) for r in (plain, spelt)))


def write_wfdb(folder, name, counts, fmt="16"):
    scale = {"adc_gain": [200], "baseline": [0], "write_dir": str(folder)}
    wfdb.wrsamp(name, FS, ["mV"], ["II"], d_signal=counts[:, None], fmt=[fmt], **scale)
    return folder / name


def segments(folder):
    for name, part in zip("ab", np.split(COUNTS, [2000]), strict=True):
        write_wfdb(folder, name, part)
    (folder / "x.hea").write_text(f"x/2 1 {FS} {len(MV)}\na 2000\nb {len(MV) - 2000}\n")
    return folder / "x"


def mixed_rates(folder):
    np.column_stack([np.zeros(len(MV) // 3), COUNTS.reshape(-1, 3)]).astype("<i2").tofile(folder / "x.dat")
    signals = "x.dat 16 1/NU 16 0 0 0 0 RESP\nx.dat 16x3 200/mV 16 0 0 0 0 ECG\n"
    (folder / "x.hea").write_text(f"x 2 {FS // 3} {len(MV) // 3}\n{signals}# {PERSON[2]}\n")
    return folder / "x.dat"


def no_length(folder):
    COUNTS.astype("<i2").tofile(folder / "x.dat")
    (folder / "x.hea").write_text(f"x 1 {FS}\nx.dat 16\n")
    return folder / "x.hea"


def edf(folder, kind=edfio.Edf, signal=edfio.EdfSignal, **options):
    signals = [
        signal(RESP[::10], FS / 10, label="Resp"),
        signal(MV * 1000, FS, label="ECG1", physical_dimension="uV"),
    ]
    kind(signals, patient=edfio.Patient(name=PERSON[0].replace(" ", "_")), **options).write(folder / "x.edf")
    return folder / "x.edf"


def written(name, write):
    return lambda folder: (write(folder / name), folder / name)[1]


BINARY = {
    "wfdb": lambda folder: write_wfdb(folder, "x", COUNTS, "212"),
    "wfdb, flac": lambda folder: write_wfdb(folder, "x", COUNTS, "516"),
    "wfdb, segments": segments,
    "wfdb, mixed rates": mixed_rates,
    "wfdb, no length": no_length,
    "edf": edf,
    "edf+": lambda folder: edf(folder, annotations=[edfio.EdfAnnotation(1, None, PERSON[2])]),
    "bdf": lambda folder: edf(folder, edfio.Bdf, edfio.BdfSignal),
    "wav": written("x.wav", lambda path: soundfile.write(path, COUNTS.astype(np.int16) * 20, FS)),
    "mat": written("x.mat", lambda path: scipy.io.savemat(path, {"ecg": MV, "Fs": FS, "name": PERSON[0]})),
    "mat, struct": written(
        "x.mat", lambda path: scipy.io.savemat(path, {"s": {"t": T, "val": COUNTS[None]}})
    ),
}


@pytest.mark.parametrize("name", BINARY)
def test_binary(tmp_path, wanted, name):
    assert_same_rate(BINARY[name](tmp_path), wanted)


@pytest.mark.parametrize("array", [MV, MV[None].astype(np.float32), COUNTS[:, None]])
def test_npy(tmp_path, wanted, array):
    np.save(tmp_path / "x.npy", array)
    assert_same_rate(tmp_path / "x.npy", wanted, fs=FS)


@pytest.mark.parametrize("suffix", [".csv", ".hea", ".edf"])
def test_what_is_written_is_read_back_with_its_gaps(tmp_path, suffix):
    signal = np.where((N > 1000) & (N < 1500), np.nan, MV)
    write_recording(from_array(signal, FS, gain=200), tmp_path / f"x{suffix}")
    back = open_recording(tmp_path / f"x{suffix}")
    assert (back.channels[0].fs, back.channels[0].units) == (FS, "mV")
    np.testing.assert_array_equal(back.read(0, 0, len(MV)), signal)


HOLE = (N >= 720) & (N < 1085)
GAPPED = {
    "hole in the times": ("t,ecg\n" + lines("{:.3f},{}", T[~HOLE], MV[~HOLE]), None),
    "empty cells": ("t,ecg\n" + lines("{:.3f},{}", T, np.where(HOLE, "", MV.astype(str))), None),
    "lead off": (lines("{}", np.where(HOLE, "!", TEN_BITS.astype(str))), FS),
    "hole in a counter": (open_signals(PLUX, lines("{}\t0\t{}\t", N[~HOLE], COUNTS[~HOLE])), None),
}


@pytest.mark.parametrize("name", GAPPED)
def test_gaps_keep_the_time_axis_and_the_reading_returns(tmp_path, name):
    recording = open_recording(saved(tmp_path, GAPPED[name][0]), fs=GAPPED[name][1])
    assert recording.channels[0].fs == FS
    np.testing.assert_array_equal(np.isnan(recording.read(0, 0, recording.channels[0].length)), HOLE)
    result = estimate_rate(recording, engine="model")
    assert result.state[2] == State.LEAD_OFF and result.valid[-3:].all()


def test_one_lost_sample_is_found(tmp_path):
    for text in ("t,ecg\n" + lines("{:.3f},{}", T, MV), TEXTS["bitalino"]):
        rows = text.splitlines()
        recording = open_recording(saved(tmp_path, "\n".join(rows[:-100] + rows[-99:])))
        assert np.flatnonzero(np.isnan(recording.read(0, 0, len(MV)))).tolist() == [len(MV) - 100]


def test_discontinuous_edf(tmp_path):
    data = bytearray(edf(tmp_path, annotations=[]).read_bytes())
    data[192:197] = b"EDF+D"
    for second in range(14, 9, -1):
        data = data.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 20))
    (tmp_path / "x.edf").write_bytes(data)
    missing = np.isnan(open_recording(tmp_path / "x.edf").read(1, 0, 35 * FS))
    np.testing.assert_array_equal(missing, np.repeat([False, True, False], [10 * FS, 20 * FS, 5 * FS]))


@pytest.mark.parametrize("name", ["csv", "volts", "apple, German", "bitalino"])
def test_decimal_text_is_compressed_without_loss(tmp_path, name):
    original = open_recording(saved(tmp_path, TEXTS[name]))
    compress_recording(original, tmp_path / "x.pgz", engine="model")
    last = len(original.channels) - 1
    np.testing.assert_array_equal(
        open_recording(tmp_path / "x.pgz").read(last, 0, len(MV)), original.read(last, 0, len(MV))
    )


def test_endless_decimals_are_refused_by_a_lossless_codec_and_scaled_for_a_lossy_one(tmp_path):
    recording = open_recording(saved(tmp_path, lines("{}", MV / 3)), fs=FS)
    with pytest.raises(InputError, match="without loss"):
        compress_recording(recording, tmp_path / "x.pgz", engine="model")
    assert (
        compress_recording(recording, tmp_path / "x.pgz", codec="cs", engine="model").channels[0].bits == 16
    )


REFUSED = {
    "empty": (b"", "empty"),
    "blank": (b"\n \n", "empty"),
    "header alone": (b"time,ecg\n", "header alone"),
    "export with no samples": (TEXTS["apple"][: TEXTS["apple"].index("V\n") + 2].encode(), "header alone"),
    "one second": ("\n".join(TEXTS["csv"].splitlines()[:361]).encode(), "at least 6 s"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(99), "picture"),
    "workbook": (b"PK\x03\x04" + bytes(99), "CSV"),
    "noise": (np.random.default_rng(0).bytes(5000), "neither text"),
    "rate of 0": (TEXTS["apple"].replace("360 hertz", "0 hertz").encode(), "above 0"),
    "text among the numbers": (
        TEXTS["csv"].replace("\n2.000000,", f"\n2.000000,{PERSON[0]}").encode(),
        "line 722",
    ),
    "a damaged first row": (TEXTS["csv"].replace("0.000000,", "x 0.000000,", 1).encode(), "line 2, column 1"),
    "a cell too many": (TEXTS["csv"].replace("\n2.000000,", "\n2.000000,1,").encode(), "line 722 has 3"),
    "a hole of years": ((TEXTS["csv"] + "99999999,0\n").encode(), "31 days"),
    "which channel": (("t,left,right\n" + lines("{:.4f},{},{}", T, MV, MV)).encode(), "0 (left), 1 (right)"),
    "heart rates": (("Phone timestamp;HR [bpm]\n" + lines("12:00:{:02};70", range(60))).encode(), "0 (HR)"),
    "one column or two": (lines("{},{}", TEN_BITS, TEN_BITS[::-1]).encode(), "decimal comma"),
    "one long line": (",".join(map(str, COUNTS)).encode(), "one sample on each line"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_the_cause_and_nothing_personal(cli, tmp_path, name):
    data, cause = REFUSED[name]
    outcome = cli("rate", saved(tmp_path, data), "--engine", "model")
    assert outcome.refused(cause) and not any(secret in outcome.err for secret in PERSON)


@pytest.mark.parametrize("name", ["edf", "bdf", "wav", "mat"])
def test_binary_files_cut_inside_their_header(cli, tmp_path, name):
    path = BINARY[name](tmp_path)
    path.write_bytes(path.read_bytes()[:30])
    assert cli("rate", path, "--engine", "model").refused(path.name)


def test_bidmc(database):
    result = estimate_rate(database("bidmc") / "bidmc_01_Signals.csv", engine="model", seconds=60)
    assert (result.channel, result.fs) == ("II", 125) and 88 < np.median(result.bpm[result.valid]) < 97


@pytest.mark.parametrize(("header", "channels"), [("x,y,z", ["x", "y", "z"]), ("x,y,w", ["y", "w"])])
def test_a_rising_x_is_the_time_unless_there_is_a_z(tmp_path, header, channels):
    table = np.column_stack([np.arange(50) / 100, np.arange(50) % 3, np.arange(50) % 5])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=header, comments="")
    assert [channel.name for channel in open_recording(tmp_path / "a.csv", fs=100).channels] == channels
