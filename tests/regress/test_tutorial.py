import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from pulsegate import open_recording, write_recording

pytestmark = pytest.mark.slow

README = (Path(__file__).parents[2] / "README.md").read_text()


def commands(page):
    lines = (line for block in re.findall(r"```sh\n(.*?)```", page, re.DOTALL) for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("pulsegate ")]


def test_the_tutorial_runs_as_written(cli, tutorial, core_file, ecg_record):
    core_file()
    write_recording(open_recording(ecg_record), "my-ecg.csv")
    outcomes = [cli(*command) for command in commands(tutorial)]
    assert [outcome.status for outcome in outcomes] == [0, 0, 0], outcomes
    assert "27 bench tests pass" in outcomes[0].out and "2 pass" in outcomes[2].out
    assert "module pulsegate_peak_hold" in Path("peak_hold/pulsegate_peak_hold.v").read_text()
    exec(re.findall(r"```python\n(.*?)```", tutorial, re.DOTALL)[1], {})


def test_a_planted_fault_gives_a_reproducer_that_fails_until_it_is_mended(cli, core_file, ecg_record):
    core = core_file("code > sunk", "code > peak")
    outcome = cli("regress", ecg_record, "--core", core, "--set", "decay=16", "--junit", "r.xml")
    assert outcome.status == 1 and "o_peak" in outcome.err
    assert "<failure" in Path("r.xml").read_text()
    (folder,) = Path("regress-failures").iterdir()
    first, second = np.loadtxt(folder / "input.csv", skiprows=2)
    assert first - 16 < second <= first
    assert "$enddefinitions" in (folder / "waves.vcd").read_text()
    command = shlex.split((folder / "repeat.sh").read_text().splitlines()[1])[2:]
    assert shlex.join(command) in outcome.out
    assert cli(*command, "--waves", "again.vcd").status == 1
    assert Path("again.vcd").read_text() == (folder / "waves.vcd").read_text()
    core_file()
    assert cli(*command).status == 0


def test_the_readmes_commands(cli, ecg_record, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data/mitdb").mkdir(parents=True)
    for name in ("my-ecg.csv", "data/mitdb/100.hea"):
        write_recording(open_recording(ecg_record), name)
    # tests/fpga builds a bitstream, which takes too long to do twice.
    quick = [command for command in commands(README) if command[0] != "build"]
    assert len(quick) >= 4
    for command in quick:
        assert (outcome := cli(*command)).status == 0, outcome


def test_a_fault_is_reproduced_when_the_input_ends_within_a_frame(cli, core_file, ecg_record):
    path = Path(core_file("code > sunk", "code > peak"))
    path.write_text(
        path.read_text().replace("    def check(self):", "    input_step = 7\n\n    def check(self):")
    )
    outcome = cli("regress", ecg_record, "--core", path, "--seconds", 10)
    assert outcome.status == 1 and "pulsegate replay" in outcome.out
