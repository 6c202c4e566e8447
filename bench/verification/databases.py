"""`make regress`: whole databases through the RTL of every stream core that takes an ECG."""

import os
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.rate.intervals import Intervals, play_intervals
from pulsegate.rate.result import RateResult
from pulsegate.regress.results import JobResult
from pulsegate.regress.run import run_regression
from pulsegate_models.errors import PulsegateError

from ..databases import annotations_of, records
from ..doc_tables import refresh_pages
from ..figures import Figures
from ..results import store_rows

DATABASES = ("mitdb", "vfdb", "cudb", "icu", "running", "aami")
WITH_AN_ECG = (*DATABASES, "svdb", "nstdb", "alarms", "af2017")
INTERVALS, WITHOUT_A_SIGNAL = "rhythm-intervals", ("ltafdb", "nsrdb")
WITHOUT_A_SAMPLE = "v623l"
BEHIND_THE_FRONT_END = ("estimator", "heart-rate", "front-end")
ECG_CORES = (
    *BEHIND_THE_FRONT_END,
    *("tracker", "watch", "adaptive-detector", "rhythm"),
    *("slope", "rice", "range", "wavelet", "cs-encoder", "threshold", "interleaver"),
    *("conditioner", "supervisor", "packetiser", "node-logic"),
    INTERVALS,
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


def _store(core: str, tried: int, passed: Sequence[JobResult | RateResult]) -> None:
    figures, totals = Figures(), [sum(job.compared for job in passed), sum(job.cycles for job in passed)]
    figures.table(HEADER, [[core, tried, len(passed), *totals]])
    store_rows("regress/table", figures.tables["table"])


def _as_intervals(record: Path) -> RateResult:
    """A difference from the model raises an error."""
    return play_intervals(Intervals(record, np.diff(annotations_of(record).beats_s), []), {}, "rtl")


def _passes(core: str, jobs: int | None) -> bool:
    if core == INTERVALS:
        with ProcessPoolExecutor(jobs) as pool:
            results = list(
                pool.map(_as_intervals, [path for name in WITHOUT_A_SIGNAL for path in records(name)])
            )
        _store(core, len(results), results)
        return True
    # With the analogue model ahead of it, a core's job does not check the digital front end over again.
    front_end = None if core in BEHIND_THE_FRONT_END else "analogue"
    paths = [
        record
        for name in (WITH_AN_ECG if core in ("rhythm", "wavelet") else DATABASES)
        for record in records(name)
    ]
    if core == "wavelet":  # A compressor gives no word for a record in which every sample is missing.
        paths = [record for record in paths if record.stem != WITHOUT_A_SAMPLE]
    with tempfile.TemporaryDirectory() as folder:
        if core == "slope":
            paths = [_narrowed(record, Path(folder)) for record in paths]
        run = run_regression(paths, [core], front_end=front_end, jobs=jobs)
    passed = [job for job in run.jobs if job.status == "pass"]
    for job in run.jobs:
        if job.status != "pass":
            print(f"{job.status}: {core} on {job.record}: {job.message}")
    _store(core, len(paths), passed)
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
