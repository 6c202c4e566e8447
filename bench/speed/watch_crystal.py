"""Whole databases at the pace of a 32,768 Hz clock, and the estimator's simulation against its first release."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path

from pulsegate import open_recording
from pulsegate.rate.samples import AdcSamples
from pulsegate_models.errors import InputError
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.sim.lockstep import Run

from ..databases import adc_samples, mitdb, records
from ..figures import Figures, best_times
from .cycles import cycles_of

CLOCK_HZ, ADC_HZ = 32_768, 250
DATABASES = ("mitdb", "nstdb", "vfdb", "cudb", "icu", "running", "aami")
FIRST_RELEASE = "9d05bd7"
_ROOT = Path(__file__).parents[2]


def _paced(record: Path) -> tuple[int, int]:
    """Samples that the estimator took, and that the front end took. A lost or wrong word raises an error."""
    samples, converted, taken = AdcSamples(open_recording(record), front_end="digital"), 0, 0
    with Run(find_core("estimator"), pace=CLOCK_HZ // SAMPLE_RATE) as run:
        for words in samples:
            run.feed(words)
            taken += len(words)
        run.finish()
    if samples.channel.fs == ADC_HZ:
        with Run(find_core("front-end"), pace=Fraction(CLOCK_HZ, ADC_HZ)) as run:
            for words in samples.counts or ():
                run.feed(words)
                converted += len(words)
            run.finish()
    return taken, converted


def _first_estimator() -> str:
    """Its Verilog, made by its own source from the repository's history."""
    archive = subprocess.run(["git", "-C", _ROOT, "archive", FIRST_RELEASE], capture_output=True, check=False)
    if archive.returncode:
        raise InputError(f"the comparison needs a git clone that has commit {FIRST_RELEASE}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        packages = os.pathsep.join(str(Path(folder, name)) for name in (".", "models", "hdl", "tb"))
        script = "import pulsegate; print(pulsegate.find_core('estimator').verilog())"
        return subprocess.check_output(
            [sys.executable, "-c", script], cwd=folder, env=os.environ | {"PYTHONPATH": packages}, text=True
        )


def measure(figures: Figures) -> None:
    core, inputs = (
        find_core("estimator"),
        [adc_samples(record)[: 120 * SAMPLE_RATE] for record in mitdb()[::16]],
    )
    versions = _first_estimator(), core.verilog()
    times = [
        best_times(*(partial(cycles_of, core, verilog, samples) for verilog in versions), rounds=10)
        for samples in inputs
    ]
    first, now = map(sum, zip(*times, strict=True))
    figures.check(
        "the estimator's RTL runs MIT-BIH faster than its first release, times", first / now, least=2
    )

    with ProcessPoolExecutor() as pool:
        counts = {name: list(pool.map(_paced, records(name))) for name in DATABASES}
    figures.table(
        [f"Taken at {CLOCK_HZ:,} Hz, with none lost", "Records", "By the estimator", "By the front end"],
        ([name, len(rows), *map(sum, zip(*rows, strict=True))] for name, rows in counts.items()),
    )
