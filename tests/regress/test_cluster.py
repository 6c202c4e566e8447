"""A real scheduler and two workers on loopback, each worker with a build cache of its own."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client

from pulsegate import run_regression

# The first job to get here writes its process id and waits to be killed. Any job deletes the client's record.
TRAP = """        import os, pathlib, time
        pathlib.Path({record!r}).unlink(missing_ok=True)
        try:
            os.symlink(str(os.getpid()), {mark!r})
            time.sleep(120)
        except FileExistsError:
            peaks = []
"""


def wait_for(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"{what} never came"
        time.sleep(0.05)


@pytest.mark.slow
def test_a_worker_is_killed_in_mid_run(core_file, ecg_record, tmp_path):
    mark, address_file, workers = tmp_path / "mark", tmp_path / "scheduler.json", {}
    core = core_file(
        "        peaks = []\n", TRAP.format(mark=str(mark), record=str(ecg_record.with_suffix(".dat")))
    )
    shutil.copy(ecg_record, "twin.hea")

    with ThreadPoolExecutor(1) as pool, ExitStack() as stack:

        def start(name, *arguments):
            (home := tmp_path / name).mkdir()
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", address_file],
                cwd=home,
                env=os.environ | {"PULSEGATE_CACHE": str(home / "cache")},
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "scheduler", "--port", "0")
        for name in ("one", "two"):
            worker = start(name, "worker", "--nthreads", "1", "--no-nanny")
            workers[worker.pid] = worker
        wait_for(lambda: address_file.exists() and address_file.read_text().endswith("}"), "the scheduler")
        address = json.loads(address_file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        running = pool.submit(run_regression, [ecg_record, "twin"], [core], scheduler=address)
        wait_for(lambda: mark.is_symlink() or running.done(), "the first job")
        workers[int(str(mark.readlink()))].kill()
        run = running.result(timeout=300)

    assert [(job.status, job.compared) for job in run.jobs] == [("pass", 4000)] * 2
    assert list(Path().glob("*/cache/harness-*/top"))
