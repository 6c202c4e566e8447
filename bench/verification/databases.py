"""`make regress`: whole databases through the RTL of every stream core that takes an ECG."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.regress.run import run_regression
from pulsegate_models.errors import PulsegateError

from ..databases import records
from ..doc_tables import refresh_pages
from ..figures import Figures
from ..results import store_rows

DATABASES = ("mitdb", "vfdb", "cudb", "icu", "running", "aami")
BEHIND_THE_FRONT_END = ("estimator", "heart-rate", "front-end")
ECG_CORES = (
    *BEHIND_THE_FRONT_END,
    *("tracker", "watch", "adaptive-detector"),
    *("slope", "rice", "range", "cs-encoder", "threshold", "interleaver"),
    *("conditioner", "supervisor", "packetiser", "node-logic"),
)
"""The other stream cores take what these make, and run inside them, or they take no ECG."""
HEADER = ["Core", "Records", "Without a mismatch", "Outputs equal to the model's", "Cycles"]
SLOPE_BITS = 12


def _narrowed(record: Path, folder: Path) -> Path:
    """`slope` refuses wider samples than its own, so it gets a copy of such a record without the lowest bits."""
    recording = open_recording(record)
    counts = np.column_stack([recording.counts(n, 0, own.length) for n, own in enumerate(recording.channels)])
    counts -= np.nanmin(counts, axis=0)
    if (excess := int(np.nanmax(counts)).bit_length() - SLOPE_BITS) <= 0:
        return record
    times, copy = np.arange(len(counts)) / recording.channels[0].fs, folder / f"{record.stem}.csv"
    names = ",".join(["time", *(own.name for own in recording.channels)])
    np.savetxt(copy, np.column_stack([times, counts // 2**excess]), "%.10g", ",", header=names, comments="")
    return copy


def _passes(core: str, jobs: int | None) -> bool:
    # With the analogue model ahead of it, a core's job does not check the digital front end over again.
    front_end = None if core in BEHIND_THE_FRONT_END else "analogue"
    paths = [record for name in DATABASES for record in records(name)]
    with tempfile.TemporaryDirectory() as folder:
        if core == "slope":
            paths = [_narrowed(record, Path(folder)) for record in paths]
        run = run_regression(paths, [core], front_end=front_end, jobs=jobs)
    passed = [job for job in run.jobs if job.status == "pass"]
    for job in run.jobs:
        if job.status != "pass":
            print(f"{job.status}: {core} on {job.record}: {job.message}")
    figures, totals = Figures(), [sum(job.compared for job in passed), sum(job.cycles for job in passed)]
    figures.table(HEADER, [[core, len(paths), len(passed), *totals]])
    store_rows("regress/table", figures.tables["table"])
    return len(passed) == len(paths)


def main(cores: list[str]) -> int:
    try:
        passed = [_passes(core, int(os.environ.get("JOBS") or 0) or None) for core in cores or ECG_CORES]
    except PulsegateError as error:
        print(error, file=sys.stderr)
        return 2
    refresh_pages()
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
