"""What a command loads, and how many threads it runs. `bench/speed/start_up.py` measures the time."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import sleepecg

from pulsegate.threads import THREAD_VARIABLES
from pulsegate_models.pulse.synthetic import synthetic_ppg
from pulsegate_tb.stimulus import sample_ecg

# Numba itself imports `scipy.linalg`.
HEAVY = {"amaranth", "pulsegate_hdl", "cocotb", "matplotlib", "pandas", "sleepecg", "wfdb", "edfio", "dask"}
HEAVY |= {f"scipy.{name}" for name in ("signal", "stats", "optimize", "interpolate", "special")}
THREADS = "sorted({pool['num_threads'] for pool in __import__('threadpoolctl').threadpool_info()})"


def after(code, expression, **variables):
    """The expression's value in a new process that has run the code."""
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    script = f"import json, sys\n{code}\nprint(json.dumps({expression}))"
    output = subprocess.check_output([sys.executable, "-c", script], env=environment | variables, text=True)
    return json.loads(output.splitlines()[-1])


def command(*arguments, status=0):
    return (
        "from pulsegate.cli import main\n"
        f"try: main({list(map(str, arguments))})\n"
        f"except SystemExit as stop: assert stop.code == {status}"
    )


@pytest.fixture
def pulse(tmp_path):
    np.save(tmp_path / "ppg.npy", synthetic_ppg(72, 17))
    return command("pulse", tmp_path / "ppg.npy", "--fs", 125, "--engine", "model")


def test_the_rate_model_loads_nothing_it_does_not_use():
    loaded = set(after(command("rate", "--engine", "model", "--seconds", 10), "list(sys.modules)"))
    assert "pulsegate_models.rate.estimator" in loaded
    assert not loaded & HEAVY


def test_the_catalogue_loads_a_cores_rtl_only_when_it_is_used():
    listed = "from pulsegate_tb.catalogue import CORES"
    assert not set(after(listed, "list(sys.modules)")) & HEAVY
    made = "[hasattr(core.rtl(core.params), 'signature') for core in CORES.values()]"
    assert set(after(listed, made)) == {True}


def test_the_sample_ecg_is_what_sleepecg_gives():
    (ours, our_fs), (theirs, their_fs) = sample_ecg(), sleepecg.get_toy_ecg()
    np.testing.assert_array_equal(ours, theirs)
    assert our_fs == their_fs


@pytest.mark.parametrize("before", ["", "import numpy\n"])
def test_a_command_has_one_thread(pulse, before):
    assert after(before + pulse, THREADS) == [1]


@pytest.mark.parametrize("name", ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"])
@pytest.mark.slow
def test_the_users_number_of_threads_stands(pulse, name):
    assert after(pulse, THREADS, **{name: "2"}) == after("import numpy", THREADS, **{name: "2"})


@pytest.mark.slow
def test_training_keeps_its_threads(tmp_path):
    refused = command("train", tmp_path / "missing.hea", "-o", tmp_path / "prior.npz", status=2)
    assert after(refused + "\nimport numpy", THREADS) == after("import numpy", THREADS)
