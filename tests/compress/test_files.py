"""The .pgz file, through the commands and their functions."""

import csv
import json
import subprocess
import sys
import tracemalloc
import zlib
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench.compress.lossless import all_counts, comes_back
from pulsegate import (
    InputError,
    compress_recording,
    decompress_file,
    from_array,
    open_recording,
    write_recording,
)
from pulsegate.compress import container, plan
from pulsegate.compress.decode import PgzRecording
from pulsegate.records.recording import ArrayRecording, Channel

FROZEN = Path(__file__).parent / "frozen"
LOSSLESS = ["slope", "rice", "range"]


def two_channels(length=1000):
    """Counts from whole-number arithmetic alone, so that they are the same on every machine."""
    n = np.arange(length)
    counts = [(n % 97 * (n % 89) // 9 + n * n % 5).astype(float), np.abs(n % 150 - 75.0) - 40]
    counts[0][300:420] = counts[1][-1:] = np.nan
    first = Channel(
        name="II", fs=250.0, length=length, units="mV", gain=200.0, baseline=512.0, bits=11, zero=512
    )
    channels = [first, replace(first, name="=resp", units="\u00b5V", gain=0.5, baseline=0.0)]
    signals = [(c - channel.baseline) / channel.gain for c, channel in zip(counts, channels, strict=True)]
    return ArrayRecording("pair", channels, signals), counts


@pytest.fixture(scope="module", params=LOSSLESS)
def small_blocks(request, tmp_path_factory):
    """The bytes of a file with ten blocks in each channel."""
    path = tmp_path_factory.mktemp("pgz") / "x.pgz"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "BLOCK_SAMPLES", 100)
        compress_recording(two_channels()[0], path, codec=request.param, engine="model")
    return path.read_bytes()


@pytest.mark.parametrize("codec", LOSSLESS)
def test_through_the_rtl_and_back(cli, ecg_record, tmp_path, codec):
    outcome = cli("compress", ecg_record, "-o", tmp_path / "x.pgz", "--codec", codec, "--json")
    facts = json.loads(outcome.out)
    assert facts["outputs_compared"] > 1000 and facts["ratio_in_bits"] > 2
    assert cli("decompress", tmp_path / "x.pgz", "-o", tmp_path / "back.hea").status == 0
    before, after = (wfdb.rdrecord(str(tmp_path / name), physical=False) for name in ("strip", "back"))
    for name in (
        "d_signal",
        "fs",
        "sig_name",
        "units",
        "adc_gain",
        "baseline",
        "adc_res",
        "adc_zero",
        "init_value",
    ):
        np.testing.assert_array_equal(getattr(after, name), getattr(before, name), name)
    assert [value % 65536 for value in after.checksum] == [value % 65536 for value in before.checksum]


@pytest.mark.parametrize("codec", LOSSLESS)
@pytest.mark.parametrize("signal", [[], [7], [np.nan], [np.nan, -3, np.nan], [0, 4095] * 40_000])
def test_any_length_and_gaps(tmp_path, codec, signal):
    compress_recording(
        from_array(np.array(signal, dtype=float), 100), tmp_path / "x.pgz", codec=codec, engine="model"
    )
    decompress_file(tmp_path / "x.pgz", tmp_path / "x.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), np.reshape(signal, (-1, 1)))


def test_real_records_come_back(database, tmp_path):
    assert all(comes_back(database("mitdb") / "203.hea", codec, tmp_path / "x.pgz") for codec in LOSSLESS)
    emg = database("emgdb").glob("*.hea")
    assert {comes_back(record, "rice", tmp_path / "x.pgz") for record in emg} == {True}


@pytest.mark.parametrize(
    ("signal", "options", "cause"),
    [
        ([0, 4096], {"codec": "slope"}, "13 bits.*rice"),
        ([0, 1 << 24], {}, "25 bits"),
        ([0, 256], {"settings": {"sample_bits": 8}}, "9 bits"),
        ([0, 1 / 3], {}, "sample 1 .* whole number"),
        ([0, np.inf], {}, "sample 1"),
        ([0], {"codec": "zip"}, "slope, rice"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, signal, options, cause):
    with pytest.raises(InputError, match=cause):
        compress_recording(from_array(signal, 100), tmp_path / "x.pgz", engine="model", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("codec", LOSSLESS)
def test_version_1_still_opens(codec):
    recording, counts = two_channels()
    frozen = open_recording(FROZEN / f"v1-{codec}.pgz")
    assert list(frozen.channels) == recording.channels
    np.testing.assert_array_equal(all_counts(frozen), counts)


def test_csv_and_edf(tmp_path):
    recording, counts = two_channels(1100)
    assert write_recording(recording, tmp_path / "x.csv") == []
    header, *rows = csv.reader((tmp_path / "x.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["time_s", "II [mV]", "'=resp [\u00b5V]"]
    assert (rows[0], rows[300][:2], len(rows)) == (["0.0", "-2.56", "70.0"], ["1.2", ""], 1100)

    assert "annotated" in write_recording(recording, tmp_path / "x.edf")[-1]
    edf = edfio.read_edf(tmp_path / "x.edf")
    np.testing.assert_array_equal(edf.signals[0].digital[:300], counts[0][:300])
    np.testing.assert_allclose(edf.signals[0].data[:300], recording.read(0, 0, 300), atol=1e-9)
    assert (edf.annotations[0].onset, edf.annotations[0].duration) == (1.2, 0.48)


def test_wide_samples_in_wfdb_and_edf(tmp_path):
    recording = from_array([-32768, np.nan, 5], 100)
    write_recording(recording, tmp_path / "x.hea")
    np.testing.assert_array_equal(all_counts(open_recording(tmp_path / "x"))[0], [-32768, np.nan, 5])
    with pytest.raises(InputError, match="16 bits"):
        write_recording(from_array([40_000], 100), tmp_path / "x.edf")


def test_damage_is_reported_with_its_times_and_the_rest_recovered(cli, small_blocks, tmp_path):
    marks = [n for n in range(len(small_blocks)) if small_blocks.startswith(container.BLOCK_MARK, n)]
    assert len(marks) == 20
    data = bytearray(small_blocks[: marks[-1] + 5])
    data[marks[1] + 25] ^= 1
    (file := tmp_path / "x.pgz").write_bytes(data)
    assert cli("decompress", file, "-o", tmp_path / "x.npy").refused("--recover", "=resp from 3.6 to 4.0 s")
    assert not (tmp_path / "x.npy").exists()
    damage = json.loads(cli("decompress", file, "-o", tmp_path / "x.npy", "--recover", "--json").out)[
        "damage"
    ]
    wanted = np.column_stack(two_channels()[1])
    assert len(damage) == 2
    for column, stretch in enumerate(damage):
        wanted[round(stretch["start_s"] * 250) : round(stretch["end_s"] * 250), column] = np.nan
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), wanted)


@settings(
    derandomize=True, deadline=None, database=None, max_examples=300, suppress_health_check=list(HealthCheck)
)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 300), st.binary(max_size=6)), min_size=1, max_size=3),
    st.booleans(),
)
def test_no_damage_gives_wrong_samples(small_blocks, tmp_path, edits, recover):
    data = small_blocks
    for place, removed, inserted in edits:
        at = int(place * len(data))
        data = data[:at] + inserted + data[at + (len(inserted) if removed % 2 else removed) :]
    (tmp_path / "x.pgz").write_bytes(data)
    try:
        recording = PgzRecording(tmp_path / "x.pgz", recover=recover)
        decoded = all_counts(recording)
    except InputError:
        return
    for got, wanted, channel in zip(decoded, two_channels()[1], recording.channels, strict=True):
        for stretch in (stretch for stretch in recording.damage if stretch.channel == channel.name):
            wanted[round(stretch.start_s * 250) : round(stretch.end_s * 250)] = np.nan
        np.testing.assert_array_equal(np.pad(got, (0, 1000 - len(got)), constant_values=np.nan), wanted)


def forged(path, *, blocks=(), version=1, **changes):
    """A file whose CRCs are right."""
    channel = Channel(name="x", fs=100.0, length=1 << 47)
    data = bytearray(replace(container.Header("rice", {}, 32768, [channel], [0]), **changes).to_bytes()[:-4])
    data[4] = version
    seed = zlib.crc32(data)
    path.write_bytes(
        data + seed.to_bytes(4, "little") + b"".join(container.block_bytes(seed, *b) for b in blocks)
    )
    return path


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "no block"),
        ({"blocks": [(0, 4_000_000_000, np.ones(1, dtype=bool), b"")]}, "far too small"),
        ({"block_samples": 1 << 40}, "impossible"),
        ({"offsets": []}, "impossible"),
        ({"channels": [Channel(name="x", fs=0.0, length=1)]}, "impossible"),
        ({"parameters": {"sample_bits": 999}}, "sample_bits"),
        ({"codec": "later"}, "no codec"),
        ({"version": 3}, "version 3"),
    ],
)
def test_a_header_is_not_believed(tmp_path, changes, cause):
    file = forged(tmp_path / "x.pgz", **changes)
    tracemalloc.start()
    with pytest.raises(InputError, match=cause):
        decompress_file(file, tmp_path / "x.npy", recover=True)
    assert tracemalloc.get_traced_memory()[1] < 5e6
    tracemalloc.stop()


def test_a_payload_that_is_not_a_code_counts_as_damage(tmp_path):
    channels = [Channel(name="x", fs=100.0, length=50)]
    file = forged(tmp_path / "x.pgz", channels=channels, blocks=[(0, 0, np.zeros(50, dtype=bool), b"\xff")])
    with pytest.raises(InputError, match=r"x from 0\.0 to 0\.5 s"):
        decompress_file(file, tmp_path / "x.npy")


def test_memory_does_not_grow_with_length(tmp_path):
    peaks = []
    for length in (1 << 19, 1 << 19, 1 << 21):
        recording = from_array(np.arange(length, dtype=np.int16) % 100, 360)
        tracemalloc.start()
        compress_recording(recording, tmp_path / "x.pgz", engine="model", force=True)
        decompress_file(tmp_path / "x.pgz", tmp_path / "x.hea", force=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_bad_names(cli, ecg_record, tmp_path):
    assert cli("decompress", ecg_record, "-o", tmp_path / "x.csv").refused("not a .pgz")
    assert cli("decompress", tmp_path / "none.pgz", "-o", tmp_path / "x.csv").refused("none.pgz")
    assert cli("decompress", FROZEN / "v1-rice.pgz", "-o", tmp_path / "x.xlsx").refused(".csv")
    assert cli("decompress", FROZEN / "v1-rice.pgz", "-o", tmp_path / "a b.hea").refused("letters")


def test_a_process_that_imports_only_the_reader_opens_a_compressed_file():
    script = "import sys; from pulsegate.formats.reader import open_recording as o; print(o(sys.argv[1]).codec.name)"
    file = Path(__file__).parent / "frozen" / "v1-cs.pgz"
    assert subprocess.check_output([sys.executable, "-c", script, file], text=True).strip() == "cs"
