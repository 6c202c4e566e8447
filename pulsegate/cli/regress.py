"""`pulsegate regress` and `pulsegate replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pulsegate_models.errors import CheckError, InputError

from ..wording import checked, se_and_ppv
from . import options
from .terminal import progress_bar, show, show_columns, show_facts, show_json, wrote

if TYPE_CHECKING:
    from ..regress.results import Regression


def regress(
    records: Annotated[
        list[Path], typer.Argument(metavar="RECORD|FOLDER...", help="Recordings, or folders of them.")
    ],
    cores: Annotated[
        list[str] | None,
        typer.Option(
            "--core",
            metavar="CORE",
            help="A name, F.py or package.module:CORE. May be repeated. "
            "Default: the estimator and the encoders, or heart-rate with --engine model or -o F.csv.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=A,B,...",
            help="Values of a parameter; every combination is run. `pulsegate export CORE` lists the parameters.",
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(
            "--save",
            "-o",
            metavar="F",
            help="Write the results: F.json serves as a baseline, and F.csv is a study.",
        ),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="F.xml", help="Write JUnit XML.")] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="F.json", help="Fail if a score is below this run's.")
    ] = None,
    tolerance: Annotated[float, typer.Option(metavar="PERCENT", help="How far a score may fall.")] = 0.0,
    failures: Annotated[Path, typer.Option(metavar="DIR", help="Where a mismatch leaves its files.")] = Path(
        "regress-failures"
    ),
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", metavar="N", help="Processes. Default: one a CPU.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Run jobs again that have passed before.")] = False,
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    seconds: options.Seconds = None,
    front_end: options.FrontEnd = None,
    engine: options.Engine = "rtl",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run records through the RTL and the golden model of each core."""
    from ..regress.run import run_regression
    from ..regress.study import ec57

    choices = {
        name: [v.strip() for v in values.split(",")]
        for name, values in options.parse_settings(settings).items()
    }
    with progress_bar() as progress:
        run = run_regression(
            records,
            cores or None,
            engine=engine,
            settings=choices,
            channel=channel,
            fs=fs,
            separator=separator,
            skip=skip,
            time_column=time_column,
            seconds=seconds,
            front_end=front_end,
            jobs=jobs,
            scheduler=scheduler,
            fresh=fresh,
            baseline=baseline,
            tolerance=tolerance,
            save=save,
            junit=junit,
            failures=failures,
            force=force,
            progress=progress,
        )
    if as_json:
        show_json(run.summary() | {"ec57": ec57(run.jobs)})
    else:
        _show_table(run)
        for configuration, table in ec57(run.jobs).items():
            show(f"\nSe / +P of {configuration}")
            show_facts({kind.capitalize(): se_and_ppv(figures) for kind, figures in table.items()})
        show_facts(wrote(save, junit))
    if not run.passed:
        first = min((job for job in run.jobs if job.status != "pass"), key=lambda job: job.status == "error")
        kind = InputError if first.status == "error" else CheckError
        failed = len(run.jobs) - run.counts["pass"]
        raise kind(f"{failed} of {len(run.jobs)} jobs failed; {first.record}: {first.message}")


def _show_table(run: "Regression") -> None:
    rows = [("Core", "Record", "Result", "Outputs compared", "Scores")]
    for job in run.jobs:
        scores = ", ".join(
            f"{name.replace('_', ' ')} {score:.2f}" for name, score in job.scores.items() if score is not None
        )
        rows.append((job.configuration, job.record, job.status, f"{job.compared:,}", scores))
    show_columns(rows, "<<<><")
    for job in run.jobs:
        if job.message:
            show(
                f"\n{job.configuration} on {job.record}: {job.message}"
                + (f"\n  {job.repeat}" if job.repeat else "")
            )
    counts = ", ".join(f"{count} {status}" for status, count in run.counts.items() if count)
    show("\n".join(["", f"{counts}; {sum(job.cached for job in run.jobs)} from the cache", *run.notes]))


def replay(
    core: Annotated[str, typer.Argument(metavar="CORE", help="A core's name, F.py or package.module:CORE.")],
    words: Annotated[
        Path | None,
        typer.Argument(metavar="[WORDS.csv]", help="Input words. Without them, the core's cocotb bench."),
    ] = None,
    settings: Annotated[list[str] | None, options.set_option("CORE")] = None,
    waves: Annotated[
        Path | None,
        typer.Option("--waves", "-o", metavar="F.vcd", help="Write the waveform of the last 400 words."),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Check a core against its golden model, on a file of words or on its bench."""
    if words is None:
        from pulsegate_tb.catalogue import find_core
        from pulsegate_tb.sim.benches import run_bench

        if waves:
            raise InputError("--waves needs a file of words")
        tests = run_bench(find_core(core).configured(options.parse_settings(settings)))
        facts, text = {"bench_tests": tests}, f"{tests} bench tests pass"
    else:
        from ..regress.replay import replay_words

        run = replay_words(core, words, options.parse_settings(settings), waves, force)
        facts, text = (
            {"outputs_compared": run.compared, "cycles": run.cycles},
            checked("rtl", run.compared, run.cycles),
        )
    if as_json:
        show_json(facts)
    else:
        show(text)
        show_facts(wrote(waves))
