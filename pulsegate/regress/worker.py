"""Runs one job, wherever it was sent."""

import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from pulsegate_models.core import Params
from pulsegate_models.errors import CheckError, PulsegateError, ToolError
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.core import Core, LazyRtl
from pulsegate_tb.outside_cores import core_from_source, package_fingerprint
from pulsegate_tb.sim.harness import Harness
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.toolchain.verilator import as_exported

from ..formats.reader import open_recording
from .feeds import Feed, feed_for
from .job import Job, Outcome
from .reproducer import make_reproducer
from .store import code_fingerprint

_LOADED_CODE = code_fingerprint()
_loaded_package = cache(package_fingerprint)
"""A module is imported once, so what counts is its source at that time."""
_VERILOG: dict[tuple[LazyRtl, Params], str] = {}


def run_job(job: Job) -> Outcome:
    """Never raises: whatever goes wrong with one job is its outcome."""
    start, record = time.perf_counter(), job.record
    with ExitStack() as stack:
        try:
            if job.files is not None:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pulsegate-")))
                for name, content in job.files.items():
                    (folder / name).write_bytes(content)
                record = folder / record.name
            outcome = _compare(job, record)
        except Exception as error:
            cause = str(error) if isinstance(error, PulsegateError) else f"{type(error).__name__}: {error}"
            outcome = Outcome(status="error", message=cause.replace(str(record), str(job.record)))
    return replace(outcome, elapsed_s=time.perf_counter() - start)


def _compare(job: Job, record: Path) -> Outcome:
    if job.code != _LOADED_CODE:
        raise ToolError(
            "the worker's Pulsegate differs from this one; install the same and restart the worker"
        )
    core = find_core(job.core) if job.core_source is None else core_from_source(job.core_source, job.core)
    if job.package != _loaded_package(job.core):
        raise ToolError(
            f"the worker's copy of {job.core} differs from this one; install the same and restart the worker"
        )
    asked = job.stretch
    recording = open_recording(
        record, fs=asked.fs, separator=asked.separator, skip=asked.skip, time_column=asked.time_column
    )
    feed = feed_for(core, job.settings, recording, job.stretch, job.front_end)
    if job.engine == "model":
        return _model_alone(feed)
    if not feed.ahead:
        return _check(feed, core)
    ahead = _check(feed.ahead, feed.ahead.core)
    if ahead.reproducer:
        return replace(ahead, reproducer=replace(ahead.reproducer, core=feed.ahead.core.name))
    outcome = _check(feed, core)
    return replace(outcome, compared=outcome.compared + ahead.compared)


def _harness(core: Core) -> Harness:
    """The Verilog of our own cores is kept, since it takes longer to write than a short record takes to run."""
    if not (isinstance(core.rtl, LazyRtl) and core.rtl.path.startswith("pulsegate_hdl.")):
        return Harness(core.name, as_exported(core.verilog()), core.params)
    if (key := (core.rtl, core.params)) not in _VERILOG:
        _VERILOG[key] = as_exported(core.verilog())
    return Harness(core.name, _VERILOG[key], core.params)


def _check(feed: Feed, as_shipped: Core) -> Outcome:
    core, fed = feed.core, 0
    try:
        with Run(core, device=_harness(core)) as run:
            for chunk in feed.chunks():
                fed += 1
                feed.take(run.feed(chunk))
            feed.take(run.finish())
    except CheckError as error:
        reproducer = make_reproducer(core, as_shipped, np.concatenate(list(islice(feed.chunks(), fed))))
        return Outcome(status="mismatch", message=str(error), compared=run.compared, reproducer=reproducer)
    if not run.compared:
        return Outcome(status="error", message="the record is too short for this core to give any output")
    return replace(_passed(feed), compared=run.compared, cycles=run.cycles)


def _model_alone(feed: Feed) -> Outcome:
    model = feed.core.model(feed.core.params)
    for chunk in feed.chunks():
        feed.take(model.run(chunk))
    return _passed(feed)


def _passed(feed: Feed) -> Outcome:
    return Outcome(
        status="pass", message="; ".join(feed.notes), scores=feed.scores(), findings=feed.findings()
    )
