"""An output is made in a hidden folder, and appears whole or not at all."""

import subprocess
import sys

import pytest

from pulsegate.files import staged

WRITER = """
import pathlib, sys
from pulsegate.files import staged
with staged(pathlib.Path(sys.argv[1])) as path:
    path.write_text("theirs")
    print(path.parent, flush=True)
    input()
"""


def write(path):
    with staged(path) as stand_in:
        stand_in.write_text("ours")


@pytest.fixture
def other_run(tmp_path):
    """A process in the middle of a write, and its folder."""
    command = [sys.executable, "-c", WRITER, tmp_path / "theirs"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process, tmp_path / process.stdout.readline().strip()
        process.kill()


def test_living_runs_are_left_alone(tmp_path, other_run):
    with staged(tmp_path / "outer") as stand_in:
        stand_in.write_text("of this process")
        write(tmp_path / "ours")
    other_run[0].communicate("\n")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "theirs": "theirs",
        "outer": "of this process",
        "ours": "ours",
    }


def test_a_killed_run_leaves_no_half_written_output(tmp_path, other_run):
    process, folder = other_run
    process.kill()
    process.wait()
    assert list(tmp_path.iterdir()) == [folder] and folder.name.startswith(".")
