"""Compares scores with those of an earlier run."""

from dataclasses import replace

from .results import JobResult, Regression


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
