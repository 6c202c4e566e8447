import os
import re
import shutil
import signal
from dataclasses import dataclass

import pytest

# The workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts a background job with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="a missing tool or database is a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome, report.longrepr = "failed", str(report.longrepr)
    return report


@pytest.fixture(scope="session")
def database():
    from bench import databases
    from pulsegate import InputError

    def find(name):
        try:
            return databases.database(name)
        except InputError as error:
            pytest.skip(str(error))

    return find


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium: apt install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Exit 2, with a short message that holds these words. A slow machine prints progress before it."""
        assert self.status == 2, self
        message = [line for line in self.err.strip().splitlines() if not re.fullmatch(r".*: \d+%", line)]
        assert 1 <= len(message) <= 2, self.err
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def cli(capsys):
    from pulsegate.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def ecg_record(tmp_path):
    """Twenty seconds of the sample ECG as a WFDB record, with a second channel that is flat."""
    import numpy as np
    import wfdb

    from pulsegate_tb.stimulus import sample_ecg

    ecg = np.rint(sample_ecg()[0][: 20 * 360] * 200).astype(int) + 1024
    wfdb.wrsamp(
        "strip",
        fs=360,
        units=["mV", "mV"],
        sig_name=["MLII", "V5"],
        d_signal=np.column_stack([ecg, np.full_like(ecg, 1024)]),
        fmt=["212", "212"],
        adc_gain=[200, 200],
        baseline=[1024, 1024],
        write_dir=str(tmp_path),
    )
    return tmp_path / "strip.hea"
