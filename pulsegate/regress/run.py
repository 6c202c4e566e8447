"""Records, times cores, times parameter sets."""

import os
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError
from pulsegate_tb.outside_cores import package_fingerprint
from pulsegate_tb.sim.lockstep import check_engine
from pulsegate_tb.toolchain.cache import digest

from ..files import check_outputs
from ..formats.reader import record_files
from ..formats.text.layout import Hints
from ..progress import Progress, silent
from ..rate.ecg_input import check_front_end
from ..replacing import JUNIT, REPRODUCER, SAVED_RUN, STUDY_TABLE
from .job import Job, Outcome, RecordPart
from .plan import Configuration, configurations, named_records
from .pools import run_in_processes, run_on_cluster
from .reproducer import write_reproducer
from .results import JobResult, Regression, compared_with, write_junit
from .store import code_fingerprint, file_digest, library_fingerprint, recall, remember
from .study import write_study

DEFAULT_CORES = ("estimator", "slope", "rice", "cs-encoder")
STUDY_CORES = ("heart-rate",)
Place = str | os.PathLike[str]


@dataclass(frozen=True)
class _Record:
    name: str
    path: Path
    files: list[Path]
    content: str = ""
    problem: str = ""


def _inspect(name: str, path: Path) -> _Record:
    try:
        files = record_files(path)
        return _Record(
            name, path, files, digest(part for file in files for part in (file.name, file_digest(file)))
        )
    except (InputError, OSError) as error:
        return _Record(name, path, [], problem=str(error))


def run_regression(
    records: Place | Iterable[Place],
    cores: Sequence[str] | None = None,
    *,
    engine: str = "rtl",
    settings: Mapping[str, Sequence[Any]] | None = None,
    channel: str | int | None = None,
    fs: float | None = None,
    separator: str | None = None,
    skip: int | None = None,
    time_column: str | int | None = None,
    seconds: float | None = None,
    front_end: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    baseline: Place | None = None,
    tolerance: float = 0.0,
    save: Place | None = None,
    junit: Place | None = None,
    failures: Place = "regress-failures",
    force: bool = False,
    progress: Progress = silent,
) -> Regression:
    """Run records, or folders of them, through the RTL and the golden model of each core.

    The default cores are the estimator and three encoders. With the `model` engine, or a `save` that ends in `.csv`,
    the run is a study: the default core is `heart-rate`, and that table has a row for each record, with its rate,
    labels, events and variability. The `model` engine compares nothing, and needs no compiler.

    `settings` gives a list of values for each parameter, and every combination is run. `front_end` is "digital"
    or "analogue", as for `estimate_rate`. A job that fails does not raise: see `passed` and `jobs` in the result.
    Workers are new Python processes, so a script that calls this needs the usual `if __name__ == "__main__":`.

    A job's `status` is "pass", "mismatch", "error", or "worse" if a score is more than `tolerance` per cent below that
    in the saved run `baseline`. The front end changes the scores, so use the baseline's. With annotations, a rate's
    scores are `right`, `shown` and `right_when_shown`, and the beats' are `beats_found` (Se) and `beats_true` (+P),
    flutter included. A core that labels adds `V_found`, `V_true`, `S_found` and `S_true`. A codec's is `ratio_in_bits`,
    without the file's framing.

    A job that passes is cached by its record's content, its settings, Pulsegate's source and the main libraries'
    versions, so a run that was killed resumes. Your core's file counts, but the files that it imports do not. For
    `package.module:CORE`, every Python file of the package counts. `fresh` ignores the cache. `jobs` is the number of
    local processes, and `scheduler` the address of a Dask cluster. Each worker there needs a C++ compiler and the
    core's package, if it has one, and refuses a job if its source differs.
    """
    Hints.of(separator, skip, time_column)  # A bad one is refused once, and not by every job.
    stretch = RecordPart(channel, fs, seconds, separator, skip, time_column)
    earlier = Regression.load(baseline) if baseline else None
    if jobs is not None and (jobs < 1 or scheduler):
        raise InputError("--jobs must be at least 1, and with --scheduler the cluster decides it")
    if not 0 <= tolerance <= 100:
        raise InputError(f"the tolerance must be from 0 to 100 per cent, not {tolerance:g}")
    if not all(value is None or 0 < value < float("inf") for value in (fs, seconds)):
        raise InputError("--fs and --seconds must be above 0")
    check_front_end(front_end)
    check_engine(engine)
    is_table = bool(save) and Path(save or "").suffix.lower() == ".csv"
    if cores is None:
        cores = STUDY_CORES if is_table or engine == "model" else DEFAULT_CORES
    if earlier and earlier.stretch != stretch:
        raise InputError(
            f"{baseline} was made with another --channel, --fs or --seconds, or another layout of text, "
            "so its scores do not compare"
        )
    if Path(failures).is_file():
        raise InputError(f"{failures} is a file; --failures names a folder")
    setups = configurations(cores, settings or {})
    named = named_records([records] if isinstance(records, str | os.PathLike) else records)
    inputs = [_inspect(name, path) for name, path in named.items()]
    sources = [*(file for record in inputs for file in record.files), *([Path(baseline)] if baseline else [])]
    check_outputs([Path(path) for path in (save, junit) if path], sources)
    (STUDY_TABLE if is_table else SAVED_RUN).check_start(Path(save) if save else None, force)
    JUNIT.check_start(Path(junit) if junit else None, force)

    pairs = [(setup, record) for setup in setups for record in inputs]
    known = [(job.core, job.settings, job.record) for job in earlier.jobs] if earlier else []
    if earlier and not any((setup.name, setup.settings, record.name) in known for setup, record in pairs):
        raise InputError(f"{baseline} has none of these records with these cores and settings")
    results: dict[int, JobResult] = {}
    progress("Running", 0.0)
    count = jobs or os.cpu_count() or 1
    with closing(_outcomes(pairs, stretch, front_end, engine, count, scheduler, fresh)) as outcomes:
        for number, outcome, cached in outcomes:
            results[number] = _result(*pairs[number], outcome, cached, Path(failures))
            progress("Running", len(results) / len(pairs))
    notes = ["nothing was compared: this is the golden model alone"] * (engine == "model")
    run = Regression(stretch, [results[number] for number in range(len(pairs))], notes)
    if earlier:
        run = compared_with(run, earlier, tolerance)
    if save and is_table:
        write_study(run.jobs, Path(save), force)
    elif save:
        run.save(save, force=force)
    if junit:
        write_junit(run, Path(junit), force)
    return run


def _outcomes(
    pairs: list[tuple[Configuration, _Record]],
    stretch: RecordPart,
    front_end: str | None,
    engine: str,
    count: int,
    scheduler: str | None,
    fresh: bool,
) -> Generator[tuple[int, Outcome, bool], None, None]:
    """Each pair's number and outcome, and whether that came from the cache."""
    code, keys = code_fingerprint(), {}
    packages = {name: package_fingerprint(name) for name in {setup.given_as for setup, _ in pairs}}
    for number, (setup, record) in enumerate(pairs):
        asked = repr((setup.source or setup.given_as, setup.settings, stretch, front_end))
        key = digest([code, packages[setup.given_as], library_fingerprint(engine), record.content, asked])
        if record.problem:
            yield number, Outcome(status="error", message=record.problem), False
        elif not fresh and (outcome := recall(key)):
            yield number, outcome, True
        else:
            keys[number] = key

    def jobs() -> Iterator[tuple[int, Job]]:
        for number in keys:
            setup, record = pairs[number]
            yield (
                number,
                Job(
                    record=record.path,
                    core=setup.given_as,
                    core_source=setup.source,
                    settings=setup.settings,
                    stretch=stretch,
                    code=code,
                    package=packages[setup.given_as],
                    front_end=front_end,
                    engine=engine,
                    files={file.name: file.read_bytes() for file in record.files} if scheduler else None,
                ),
            )

    with closing(
        run_on_cluster(jobs(), scheduler) if scheduler else run_in_processes(jobs(), min(count, len(keys)))
    ) as running:
        for number, outcome in running:
            remember(keys[number], outcome)
            yield number, outcome, False


def _result(
    setup: Configuration, record: _Record, outcome: Outcome, cached: bool, failures: Path
) -> JobResult:
    facts = {name: value for name, value in vars(outcome).items() if name != "reproducer"}
    result = JobResult(record=record.name, core=setup.name, settings=setup.settings, cached=cached, **facts)
    if not outcome.reproducer:
        return result
    title = f"{setup.name}-{record.name}"
    folder = REPRODUCER.free_folder(
        failures / f"{re.sub(r'[^A-Za-z0-9-]+', '_', title)[:60]}-{digest([title, result.configuration])[:6]}"
    )
    return replace(
        result,
        message=f"{outcome.message}; an input of {outcome.reproducer.length:,} words fails too, in {folder}",
        repeat=write_reproducer(outcome.reproducer, setup.given_as, folder),
    )
