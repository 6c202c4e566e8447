"""Cores named as `package.module:CORE`, and cores that take no ECG."""

import json
import shlex
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

from pulsegate import find_core, run_regression, simulate
from pulsegate.regress.job import Job, RecordPart
from pulsegate.regress.store import code_fingerprint
from pulsegate.regress.worker import run_job

NAME = "my_cores.peaks:PEAK_HOLD"
FROM_ECG = '    from_ecg=lambda params, samples: samples["code"],\n'


@pytest.fixture
def package(core_file, tmp_path, monkeypatch):
    """The tutorial's core in a package, whose entry is in another module than its RTL."""
    (folder := tmp_path / "site" / "my_cores").mkdir(parents=True)
    (folder / "__init__.py").touch()
    (folder / "peaks.py").write_text("from .parts import CORE as PEAK_HOLD\n")
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for module in [module for module in sys.modules if module.startswith("my_cores")]:
            del sys.modules[module]

    def write(*replacement):
        forget()
        return Path(core_file(*replacement)).replace(folder / "parts.py")

    yield write
    forget()


def test_a_core_in_a_package_is_simulated_and_exported(cli, package):
    package()
    core = find_core(NAME).configured({"decay": 10})
    assert simulate(core, [100, 0, 0, 95], "model")["o"].tolist() == [100, 90, 80, 95]
    assert json.loads(cli("export", NAME, "--json").out)["core"] == NAME
    assert cli("export", NAME, "-o", "out").status == 0
    assert "module pulsegate_peak_hold" in Path("out/pulsegate_peak_hold.v").read_text()


@pytest.mark.parametrize(
    ("name", "replacement", "cause"),
    [
        ("no_cores.peaks:CORE", (), "there is no module no_cores; install"),
        ("my_cores.valleys:CORE", (), "there is no module my_cores.valleys;"),
        ("my_cores.peaks:CORE", (), "must set CORE to a pulsegate_tb.core.Core; it has PEAK_HOLD"),
        ("my_cores.parts:PeakHold", (), "must set PeakHold to a"),
        ("my_cores.peaks:", (), "must be written as package.module:CORE"),
        ("site/my_cores/parts.py:CORE", (), "must be written as package.module:CORE"),
        ("my_cores.peaks", (), "FILE.py or package.module:CORE"),
        (NAME, ("import numpy as np", "import no_numpy"), "parts.py, line 3: ModuleNotFoundError"),
        (NAME, ("import numpy as np", "import"), "SyntaxError: "),
    ],
)
def test_a_core_that_does_not_load_names_the_cause(cli, package, name, replacement, cause):
    package(*replacement)
    outcome = cli("export", name)
    assert outcome.status == 2 and cause in " ".join(outcome.err.split())


def test_a_worker_with_another_copy_of_the_package_refuses(package, ecg_record):
    package()
    job = Job(
        record=ecg_record,
        core=NAME,
        core_source=None,
        settings={},
        stretch=RecordPart(),
        code=code_fingerprint(),
        package="another",
    )
    assert f"the worker's copy of {NAME} differs" in run_job(job).message


@pytest.mark.slow
def test_a_change_anywhere_in_the_package_runs_a_job_again(cli, package, ecg_record):
    def run():
        return run_regression(ecg_record, [NAME], seconds=5).jobs[0]

    package()
    assert run().status == "pass" and run().cached
    package("code > sunk", "code > peak")
    assert (job := run()).status == "mismatch"
    assert shlex.split(job.repeat)[:3] == ["pulsegate", "replay", NAME]
    assert cli(*shlex.split(job.repeat)[1:]).status == 1


@pytest.mark.slow
def test_a_cluster_imports_the_package_and_notices_when_it_has_changed(package, ecg_record):
    def run():
        return run_regression(ecg_record, [NAME], seconds=5, scheduler=cluster.scheduler_address).jobs[0]

    package("Holds a", "Keeps a")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert run().status == "pass"
        package("Holds a", "Has a")
        assert "restart the worker" in run().message


def test_a_core_without_from_ecg_is_exported_with_its_cases(cli, core_file, ecg_record):
    core = core_file(FROM_ECG, "")
    assert cli("export", core, "-o", "out").status == 0
    texts = " ".join(path.read_text() for path in Path("out").iterdir())
    assert '"impulse"' in texts and "MIT-BIH" not in texts
    for arguments, cause in (
        (("export", core, "-o", "out", "--seconds", 3), "takes no ECG"),
        (("regress", ecg_record, "--core", core), "has no from_ecg"),
    ):
        assert (outcome := cli(*arguments)).status == 2 and cause in outcome.err


def test_a_bench_without_from_ecg_needs_a_case_that_gives_a_word(cli, core_file):
    core = core_file(
        f'{FROM_ECG}    cases=lambda params: corner_signals(params.i["code"], 40)', "    cases=lambda p: {}"
    )
    assert (outcome := cli("replay", core)).status == 2 and "one of its cases must give" in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(("comparison", "status"), [("code > sunk", 0), ("code > peak + 900", 1)])
def test_a_bench_without_from_ecg_plays_the_cases(cli, package, comparison, status):
    path = package(FROM_ECG, "")
    path.write_text(path.read_text().replace("code > sunk", comparison))
    assert cli("replay", NAME).status == status
