"""Each output of each command, with a little less room than it needs."""

import os
import resource
import shutil
import zlib
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import numpy as np
import pytest

from pulsegate import compress_recording, from_array, play_node
from pulsegate.regress.reproducer import Reproducer, write_reproducer
from pulsegate_models.pulse.synthetic import synthetic_ppg
from pulsegate_tb.stimulus import sample_ecg

WORDS = Path(__file__).parent / "regress" / "frozen" / "v1-words.csv"
RECORDS = [f"out.{kind}" for kind in ("csv", "hea", "edf", "npy")]
QUICK = [
    *(f"decompress ../ecg.pgz -o {name}" for name in RECORDS),
    *(f"receive ../capture -o {name}" for name in RECORDS),
    "compress ../ecg.pgz --engine model -o out.pgz",
    "node ../ecg.pgz --engine model -o out.bin",
    f"node ../ecg.pgz --engine model -o {os.devnull} --converted out.npy",
    "rate ../ecg.pgz --engine model --method lean --csv out.csv",
    "rate ../ecg.pgz --engine model --method lean --beats out.csv",
    "rate ../ecg.pgz --engine model --method lean --beats out.qrs",
    "export slope -o out",
]
SLOW = [
    "rate ../ecg.pgz --engine model --report out.html",
    "rate ../ecg.pgz --method classic --waves out.vcd",
    "compress ../ecg.pgz --engine model -o ../other.pgz --report out.html",
    "pulse ../ppg.npy --fs 125 --engine model --csv out.csv",
    "pulse ../ppg.npy --fs 125 --engine model --report out.html",
    "screen ../ecg.pgz --engine model --at 3 -o out.png",
    "sweep ../ecg.pgz --seconds 2 --ratios 4 --matrices sparse --solvers omp -o out.png",
    "train ../ecg.pgz --excerpts 1 -o out.npz",
    "train ../ecg.pgz --dictionary --segment 32 --atoms 8 -o out.npz",
    "train ../ecg.pgz --beats --atoms 4 -o out.npz",
    "regress ../ecg.pgz --core slope -j 1 --save out.json",
    "regress ../ecg.pgz --core slope -j 1 --junit out.xml",
    "replay slope ../words.csv --waves out.vcd",
]


@contextmanager
def room_for(size):
    """No file can grow beyond this. Python ignores the signal, so the write fails as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, ecg = tmp_path_factory.mktemp("inputs"), from_array(sample_ecg()[0][: 20 * 360], 360)
    compress_recording(ecg, folder / "ecg.pgz", engine="model")
    play_node(ecg, folder / "capture", engine="model", seconds=4)
    np.save(folder / "ppg.npy", synthetic_ppg(70, 20, 125))
    shutil.copy(WORDS, folder / "words.csv")
    return folder


@pytest.fixture
def here(inputs, tmp_path, monkeypatch):
    (folder := inputs / tmp_path.name).mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize("command", [*QUICK, *(pytest.param(line, marks=pytest.mark.slow) for line in SLOW)])
def test_a_cut_output_is_refused_and_the_good_one_stays(cli, here, command):
    arguments = command.split()
    # The second run is like those that follow: whatever can be cached is.
    for _ in range(2 if arguments[0] == "regress" else 1):
        assert (outcome := cli(*arguments)).status == 0, outcome
    size = max(len(data or b"") for data in contents(here).values())
    for path in filter(Path.is_file, here.rglob("*")):
        path.write_text("the good file")
    good = contents(here)
    # The times in a regression's results differ in length from run to run.
    for short in (20,) if arguments[0] == "regress" else (1, min(100, size // 2)):
        with room_for(size - short):
            outcome = cli(*arguments, "--force")
        assert outcome.refused(f"cannot write {arguments[-1]}", "File too large")
        assert contents(here) == good


def test_a_reproducer_is_whole_or_absent(tmp_path):
    reproducer = Reproducer(words_csv="x\n1\n", length=1, settings={}, zipped_waves=zlib.compress(bytes(900)))
    with pytest.raises(OSError, match=f"cannot write {tmp_path}"), room_for(899):
        write_reproducer(reproducer, "slope", tmp_path)
    assert contents(tmp_path) == {}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_device_is_named(cli, here):
    assert cli("node", "../ecg.pgz", "--engine", "model", "-o", "/dev/full").refused("/dev/full", "No space")


def test_a_cut_standard_output_is_refused(cli, here):
    command = ("receive", "../capture", "--json")
    size = len(cli(*command).out)
    with Path("out.json").open("w") as file, redirect_stdout(file), room_for(size - 1):
        outcome = cli(*command)
    assert outcome.refused("cannot write the standard output", "File too large")
