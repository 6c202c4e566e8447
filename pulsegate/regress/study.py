"""A study: the rate, the rhythm and the scores of each record in one table, with their totals."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pulsegate_models.rhythm.words import Label

from ..files import staged
from ..formats.csv_writer import as_text
from ..rate.result import RateResult
from ..replacing import STUDY_TABLE
from ..rhythm.events import NAMES
from ..rhythm.scoring import SCORED, Percentages, Tally, averaged, gross
from .results import JobResult

_COUNTS = ("seconds", "beats", *(label.name for label in Label), *NAMES, "judged_s")
_MEASURES = ("median_bpm", "shown_percent", "rmssd_ms", "sdnn_ms", "pnn50_percent", "af_percent")
_SCORES = tuple(f"{name}_{figure}" for name in SCORED for figure in ("se", "ppv"))


def findings_of(result: RateResult) -> dict[str, Any]:
    """Plain values, which travel between machines and are saved with a run."""
    summary = result.summary()
    values = summary | (summary["labels"] or {}) | (summary["events"] or {}) | (summary["hrv"] or {})
    tallies = {name: list(vars(tally).values()) for name, tally in result.tallies.items()}
    return {name: values.get(name) for name in (*_COUNTS, *_MEASURES)} | {"tallies": tallies}


def _tallies(job: JobResult) -> dict[str, Tally]:
    return {name: Tally(*counts) for name, counts in job.findings.get("tallies", {}).items()}


def ec57(jobs: Sequence[JobResult]) -> dict[str, dict[str, Percentages]]:
    """For each configuration that labels annotated records: Se and +P, `gross` and `averaged`."""
    scored: dict[str, list[dict[str, Tally]]] = {}
    for job in jobs:
        if tallies := _tallies(job):
            scored.setdefault(job.configuration, []).append(tallies)
    return {name: {"gross": gross(own), "averaged": averaged(own)} for name, own in scored.items()}


def _scores(percentages: Percentages) -> dict[str, float | None]:
    return {f"{name}_{figure}": value for name, own in percentages.items() for figure, value in own.items()}


def write_study(jobs: Sequence[JobResult], path: Path, force: bool) -> None:
    """After each configuration's records come `total`, with the sums and the gross scores, and `mean`."""
    rows, pooled = [], ec57(jobs)
    for configuration in dict.fromkeys(job.configuration for job in jobs):
        own = [job for job in jobs if job.configuration == configuration]
        for job in own:
            scores = _scores({name: tally.percentages() for name, tally in _tallies(job).items()})
            named = {"record": as_text(job.record), "status": job.status, "message": as_text(job.message)}
            rows.append(named | {"core": as_text(configuration)} | job.findings | scores)
        columns = {name: [job.findings.get(name) for job in own] for name in (*_COUNTS, *_MEASURES)}
        known = {
            name: values for name, every in columns.items() if (values := [v for v in every if v is not None])
        }
        totals = {name: sum(values) for name, values in known.items() if name in _COUNTS}
        means = {name: sum(values) / len(values) for name, values in known.items()}
        for record, figures, kind in (("total", totals, "gross"), ("mean", means, "averaged")):
            scores = _scores(pooled.get(configuration, {}).get(kind, {}))
            rows.append({"record": record, "core": as_text(configuration)} | figures | scores)

    names = ["record", "core", "status", *_COUNTS, *_MEASURES, *_SCORES, "message"]
    with (
        staged(path, STUDY_TABLE, force) as stand_in,
        stand_in.open("w", encoding="utf-8", newline="") as file,
    ):
        table = csv.DictWriter(file, names, extrasaction="ignore", lineterminator="\n")
        table.writeheader()
        table.writerows(
            {name: round(v, 2) if isinstance(v, float) else v for name, v in row.items()} for row in rows
        )
