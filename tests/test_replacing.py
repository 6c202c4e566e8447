"""A command replaces only what it could make again."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from pulsegate import (
    InputError,
    compress_recording,
    from_array,
    open_recording,
    play_node,
    receive,
    write_recording,
)
from pulsegate_models.pulse.synthetic import synthetic_ppg
from pulsegate_tb.stimulus import sample_ecg

RATE = "rate ../a.csv --engine model --method lean"
EXPORT = "export slope -o out --seconds 1"
REMADE = [
    f"{RATE} --csv out.csv",
    f"{RATE} --beats out.csv",
    f"{RATE} --report out.html",
    "compress ../a.csv --engine model -o out.pgz",
    "node ../a.csv --engine model -o out.bin",
]
SLOW_REMADE = [
    "rate ../a.csv --method classic --waves out.vcd",
    "compress ../a.csv --engine model -o ../spare.pgz --report out.html",
    "pulse ../ppg.npy --fs 125 --engine model --csv out.csv",
    "pulse ../ppg.npy --fs 125 --engine model --report out.html",
    "sweep ../a.csv --ratios 4 --matrices sparse --solvers omp -o out.png",
    "regress ../a.csv --core slope -j 1 --save out.json",
    "regress ../a.csv --core slope -j 1 --junit out.xml",
]


def contents():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edit(name):
    with Path(name).open("ab") as file:
        file.write(b"mine\n")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, ecg in zip("ab", sample_ecg()[0][: 24 * 360].reshape(2, -1), strict=True):
        write_recording(from_array(ecg, 360), folder / f"{name}.csv")
    compress_recording(folder / "a.csv", folder / "a.pgz", engine="model")
    play_node(folder / "a.csv", folder / "capture", engine="model", seconds=4)
    np.save(folder / "ppg.npy", synthetic_ppg(70, 20, 125))
    return folder


@pytest.fixture
def run(cli, inputs, tmp_path, monkeypatch):
    """Runs a line in an empty folder beside the inputs."""
    (folder := inputs / tmp_path.name).mkdir()
    monkeypatch.chdir(folder)
    return lambda line: cli(*line.split())


def needs_force(run, line, name):
    before = contents()
    assert run(line).refused(name, "--force")
    assert contents() == before
    assert run(f"{line} --force").status == 0
    assert contents()[name] != before[name]


@pytest.mark.parametrize(
    "line", [*REMADE, *(pytest.param(line, marks=pytest.mark.slow) for line in SLOW_REMADE)]
)
def test_an_output_is_replaced_until_it_is_edited(run, line):
    changes = ("--waves-from 1", "--waves-from 2") if "--waves" in line else ("--seconds 9", "--seconds 17")
    assert run(f"{line} {changes[0]}").status == 0
    Path(name := line.split()[-1]).chmod(0o600)
    first = contents()
    assert run(f"{line} {changes[1]}").status == 0
    assert contents() != first and Path(name).stat().st_mode & 0o777 == 0o600
    edit(name)
    needs_force(run, line, name)


@pytest.mark.parametrize("line", [*REMADE, "decompress ../a.pgz -o out.csv", "receive ../capture -o out.csv"])
def test_a_recording_is_kept_from_every_output(run, line):
    shutil.copy("../b.csv", name := line.split()[-1])
    needs_force(run, line, name)


@pytest.mark.parametrize("command", ["screen ../a.csv", "train ../a.csv", "replay slope ../words.csv"])
def test_a_file_of_another_kind_is_refused_before_the_work(run, command):
    shutil.copy("../b.csv", "b.csv")
    assert run(f"{command} -o b.csv").refused("b.csv", "--force")


@pytest.mark.parametrize("name", ["x.csv", "x.edf", "x.npy", "x.hea"])
def test_a_recording_of_ours_is_replaced_only_by_the_same_bytes(run, name):
    assert [run(f"decompress ../a.pgz -o {name}").status for _ in range(2)] == [0, 0]
    with pytest.raises(InputError, match="only copy"):
        write_recording(open_recording("../b.csv"), name)
    needs_force(run, f"decompress ../a.pgz -o {name} --seconds 1", name)


@pytest.mark.parametrize("command", ["decompress ../a.pgz", "receive ../capture"])
def test_the_signal_file_beside_a_header_is_kept(run, command):
    edit("x.dat")
    Path("x.dat").chmod(0o640)
    needs_force(run, f"{command} -o x.hea", "x.dat")
    assert Path("x.dat").stat().st_mode & 0o777 == 0o640


def test_a_compressed_file_is_kept_once_its_source_is_another(run):
    shutil.copy("../a.csv", "day.csv")
    line = "compress day.csv --engine model -o day.pgz"
    assert run(line).status == 0
    shutil.copy("../b.csv", "day.csv")
    needs_force(run, line, "day.pgz")


def test_the_annotations_of_another_record_are_kept(run):
    assert [run(f"{RATE} --beats x.atr").status for _ in range(2)] == [0, 0]
    needs_force(run, f"{RATE.replace('a.csv', 'b.csv')} --beats x.atr", "x.atr")


def test_the_events_of_an_earlier_record_are_kept(run):
    assert [run(f"receive ../capture -o night.{kind}").status for kind in ("hea", "hea", "npy")] == [0] * 3
    needs_force(run, "receive ../capture -o night.csv --seconds 1", "night.events.csv")


def test_an_export_removes_its_stale_files_and_keeps_edited_ones(run):
    assert run(f"{EXPORT} --bus wishbone").status == run(f"{EXPORT} --bus wishbone --name other").status == 0
    edit("out/pulsegate_slope.v")
    edit("out/pulsegate_slope.svd")
    edit("out/notes.txt")
    before = contents()
    needs_force(run, EXPORT, "out/pulsegate_slope.v")
    assert set(before) - set(contents()) == {"out/pulsegate_slope.h"}
    assert run(f"{EXPORT} --bus avalon").refused("pulsegate_slope.svd")
    assert run(f"{EXPORT} --name other").status == 0
    assert not {"out/pulsegate_other.h", "out/pulsegate_other.svd"} & set(contents())


def test_without_receipts_only_the_same_bytes_replace_a_file(run, monkeypatch):
    monkeypatch.setenv("PULSEGATE_CACHE", os.devnull)
    line = "compress ../a.csv --engine model -o a.pgz"
    assert run(line).status == run(line).status == 0
    needs_force(run, f"{line} --seconds 1", "a.pgz")


def test_a_hang_up_saves_all_that_a_pipe_gave_under_a_new_name(run):
    edit("night.npy")
    os.mkfifo("pipe")
    command = [sys.executable, "-m", "pulsegate", "receive", "pipe", "-o", "night.npy"]
    with subprocess.Popen(command) as process, Path("pipe").open("wb", buffering=0) as pipe:
        pipe.write(Path("../capture").read_bytes()[:-400])
        deadline = time.monotonic() + 60
        while not Path("night-2.npy").exists():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 0
    Path("cut").write_bytes(Path("../capture").read_bytes()[:-400])
    receive("cut", "whole.npy")
    np.testing.assert_array_equal(np.load("night-2.npy"), np.load("whole.npy"))
    assert Path("night.npy").read_text() == "mine\n"
