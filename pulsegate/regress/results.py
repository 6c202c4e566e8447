"""The results of a regression: their JSON and JUnit XML, and how they compare with an earlier run's."""

import json
import os
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from pulsegate_models.errors import InputError

from ..files import staged
from ..replacing import JUNIT, SAVED_RUN
from ..wording import printable
from .job import RecordPart

FORMAT, VERSION = "pulsegate regress", 1
STATUSES = ("pass", "mismatch", "worse", "error")


@dataclass(frozen=True, kw_only=True)
class JobResult:
    record: str
    core: str
    settings: dict[str, Any]
    status: str
    message: str = ""
    compared: int = 0
    cycles: int = 0
    elapsed_s: float = 0.0
    scores: dict[str, float | None] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)
    """Of a core that gives a rate: its row of a study."""
    cached: bool = False
    repeat: str | None = None
    """After a mismatch, the command that repeats it."""

    @property
    def configuration(self) -> str:
        return " ".join([self.core, *(f"{name}={value}" for name, value in sorted(self.settings.items()))])


@dataclass(frozen=True)
class Regression:
    """What `run_regression` found: one entry in `jobs` for each record and configuration."""

    stretch: RecordPart
    jobs: list[JobResult]
    notes: list[str] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(job.status for job in self.jobs)
        return {status: found[status] for status in STATUSES}

    @property
    def passed(self) -> bool:
        return self.counts["pass"] == len(self.jobs)

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate regress --json` prints them."""
        values = asdict(self)
        for name in ("separator", "skip", "time_column"):  # Optional keys of the format.
            if values["stretch"][name] is None:
                del values["stretch"][name]
        return {"format": FORMAT, "version": VERSION, "counts": self.counts, **values}

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        with staged(Path(path), SAVED_RUN, force) as stand_in:
            stand_in.write_text(json.dumps(self.summary(), indent=1, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] == FORMAT and stored["version"] > VERSION:
                raise InputError(f"{path} has version {stored['version']}; a newer Pulsegate wrote it")
            jobs = [JobResult(**job) for job in stored["jobs"]]
            if not all(
                isinstance(score, int | float | None) for job in jobs for score in job.scores.values()
            ):
                raise TypeError
            return cls(RecordPart(**stored["stretch"]), jobs, stored["notes"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is not a result of `pulsegate regress --save`") from None


def _judged(job: JobResult, before: JobResult, tolerance: float) -> JobResult:
    falls = [
        f"{name} fell from {old:.6g} to {'nothing' if new is None else f'{new:.6g}'}"
        for name, old in before.scores.items()
        if old is not None
        and ((new := job.scores.get(name)) is None or new < old * (1 - tolerance / 100) - 1e-9)
    ]
    return replace(job, status="worse", message=", ".join(falls)) if falls and job.status == "pass" else job


def compared_with(run: Regression, baseline: Regression, tolerance: float) -> Regression:
    """A job is `worse` if a score fell by more than `tolerance` per cent of what it was."""
    earlier = {(job.record, job.configuration): job for job in baseline.jobs}
    pairs = [(job, earlier.get((job.record, job.configuration))) for job in run.jobs]
    shared = sum(before is not None for _, before in pairs)
    note = (
        f"{shared} of {len(pairs)} jobs were compared with the baseline; "
        f"{len(earlier) - shared} of its jobs were not run"
    )
    jobs = [_judged(job, before, tolerance) if before else job for job, before in pairs]
    return replace(run, jobs=jobs, notes=[*run.notes, note])


def _totals(jobs: list[JobResult]) -> dict[str, str]:
    return {
        "tests": str(len(jobs)),
        "failures": str(sum(job.status in ("mismatch", "worse") for job in jobs)),
        "errors": str(sum(job.status == "error" for job in jobs)),
        "time": f"{sum(job.elapsed_s for job in jobs):.3f}",
    }


def write_junit(run: Regression, path: Path, force: bool = False) -> None:
    """With a suite for each configuration."""
    root = Element("testsuites", _totals(run.jobs), name="pulsegate regress")
    for configuration in dict.fromkeys(job.configuration for job in run.jobs):
        jobs, title = (
            [job for job in run.jobs if job.configuration == configuration],
            printable(configuration),
        )
        suite = SubElement(root, "testsuite", _totals(jobs), name=title)
        for job in jobs:
            case = SubElement(
                suite, "testcase", classname=title, name=printable(job.record), time=f"{job.elapsed_s:.3f}"
            )
            properties = SubElement(case, "properties")
            for name, value in {"compared": job.compared, "cycles": job.cycles, **job.scores}.items():
                SubElement(properties, "property", name=name, value=str(value))
            if job.status != "pass":
                kind = "error" if job.status == "error" else "failure"
                problem = SubElement(case, kind, type=job.status, message=printable(job.message))
                problem.text = printable(job.repeat or "")
    indent(root)
    with staged(path, JUNIT, force) as stand_in:
        ElementTree(root).write(stand_in, encoding="utf-8", xml_declaration=True)
