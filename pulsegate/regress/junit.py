"""A regression as JUnit XML, with a suite for each configuration."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from ..files import staged
from ..replacing import JUNIT
from ..wording import printable
from .results import JobResult, Regression


def _totals(jobs: list[JobResult]) -> dict[str, str]:
    return {
        "tests": str(len(jobs)),
        "failures": str(sum(job.status in ("mismatch", "worse") for job in jobs)),
        "errors": str(sum(job.status == "error" for job in jobs)),
        "time": f"{sum(job.elapsed_s for job in jobs):.3f}",
    }


def write_junit(run: Regression, path: Path, force: bool = False) -> None:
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
