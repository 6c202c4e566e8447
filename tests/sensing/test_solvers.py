"""The registry of solvers, and the manual's recipe for adding one."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from pulsegate import InputError, open_recording, recover_samples, write_recording
from pulsegate.sensing import base, solvers
from pulsegate.sensing.solvers import BEATS, CS, GAPS, SOLVERS, find_solver

MANUAL = (Path(__file__).parents[2] / "docs" / "reference" / "solvers.md").read_text()


def test_each_solver_has_its_own_names_a_function_and_a_row_in_the_manual():
    names = [name for solver in SOLVERS for name in (solver.name, *solver.synonyms)]
    assert len(names) == len(set(names))
    for solver in SOLVERS:
        assert callable(solver.load())
        row = re.search(rf"^\| `{solver.name}` \|(.*)\|$", MANUAL, re.M)
        assert row, f"{solver.name} needs a row in the table at the top of docs/reference/solvers.md"
        cells = row[1].split("|")[1:]
        assert [bool(cell.strip()) for cell in cells] == [own in solver.problems for own in (CS, GAPS, BEATS)]


@pytest.mark.parametrize(
    ("name", "problems", "meaning"),
    [
        (None, [CS], ("best", CS, "")),
        (None, [GAPS], ("mixture", GAPS, "")),
        (None, [BEATS], ("lasso", BEATS, "")),
        ("bpdn:dct", [CS], ("lasso", CS, "dct")),
        ("lars", [GAPS], ("lasso", GAPS, "")),
        ("lasso:C:/own.npz", [BEATS], ("lasso", BEATS, "C:/own.npz")),
        ("cs:omp", [GAPS], ("omp", CS, "")),
        ("omp:dct", [GAPS, CS], ("omp", CS, "dct")),
    ],
)
def test_what_a_name_means(name, problems, meaning):
    solver, *rest = find_solver(name, *problems)
    assert (solver.name, *rest) == meaning


@pytest.mark.parametrize(
    ("name", "problem"),
    [("spline", CS), ("omp:haar", CS), ("linear:x", GAPS), ("cs:linear", GAPS), (3, GAPS)],
)
def test_a_refusal_lists_the_problems_solvers(name, problem):
    with pytest.raises(InputError, match=f"no solver named {name!r}; for {problem} there are .*omp"):
        find_solver(name, problem)


def test_the_manuals_example_adds_a_solver(cli, ecg_record, tmp_path, monkeypatch, request):
    recipe = MANUAL.partition("## Add a solver")[2]
    source, line = re.findall(r"```python\n(.*?)```", recipe, re.S)
    module = re.search(r"`pulsegate/sensing/base/(\w+)\.py`", recipe)[1]
    (tmp_path / f"{module}.py").write_text(source)
    monkeypatch.setattr(base, "__path__", [*base.__path__, str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop(f"{base.__name__}.{module}", None))
    monkeypatch.setattr(solvers, "SOLVERS", [*SOLVERS, eval(line, vars(solvers))])
    monkeypatch.chdir(tmp_path)
    write_recording(open_recording(ecg_record), "my-ecg.csv")

    for command in re.findall(r"^    pulsegate (.*)", recipe, re.M):
        assert cli(*command.split()).status == 0
    original = open_recording(ecg_record).read(0, 0, 7200)
    assert np.corrcoef(original, np.load("rebuilt.npy")[:, 0])[0, 1] > 0.9
    assert cli("decompress", "ecg.pgz", "-o", "x.npy", "--solver", "magic").refused("mp[:BASIS]")
    pulse = np.sin(np.arange(200) / 8)
    filled = recover_samples(np.where(np.arange(200) % 3, pulse, np.nan), 60, kind="ppg", solver="mp")
    assert np.abs(filled - pulse).mean() < 0.02
