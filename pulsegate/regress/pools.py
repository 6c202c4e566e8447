"""Where jobs run: in processes on this machine, or on a Dask cluster.

Both give outcomes as they come, each with its job's tag.
"""

import signal
import sys
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from functools import partial
from itertools import islice
from multiprocessing import get_context
from typing import Any, TypeVar

from pebble import ProcessExpired, ProcessPool

from pulsegate_models.errors import ToolError

from ..threads import limit_threads
from .job import Job, Outcome
from .worker import run_job

T = TypeVar("T")
CONNECT_SECONDS = 30


def _run_interruptibly(job: Job) -> Outcome:
    # Pebble would exit on the spot. Exiting by an exception ends a running compiler too.
    pebbles = signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        return run_job(job)
    finally:
        signal.signal(signal.SIGTERM, pebbles)


def _outcome(future: Future[Outcome]) -> Outcome:
    if not (error := future.exception()):
        return future.result()
    cause = f"status {error.exitcode}" if isinstance(error, ProcessExpired) else repr(error)
    return Outcome(status="error", message=f"its process ended with {cause}")


def run_in_processes(jobs: Iterable[tuple[T, Job]], count: int) -> Generator[tuple[T, Outcome], None, None]:
    """Pebble's pool lets a process that dies take only its own job with it."""
    waiting, pool = iter(jobs), None
    tags: dict[Future[Outcome], T] = {}
    with ExitStack() as stack:
        while True:
            for tag, job in islice(waiting, count - len(tags)):
                # A pool gives up if a process dies while none has a job.
                if not (pool and pool.active):
                    pool = ProcessPool(count, initializer=limit_threads, context=get_context("spawn"))
                    stack.callback(pool.join)
                    stack.callback(pool.stop)
                tags[pool.schedule(_run_interruptibly, [job])] = tag
            if not tags:
                return
            for future in wait(tags, return_when=FIRST_COMPLETED).done:
                yield tags.pop(future), _outcome(future)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError("--scheduler needs Dask: pip install 'pulsegate[cluster]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"no Dask scheduler answers at {address}: {str(error).splitlines()[0]}") from error


def run_on_cluster(jobs: Iterable[tuple[T, Job]], address: str) -> Generator[tuple[T, Outcome], None, None]:
    """A job carries its record, and a worker builds its own simulator. A lost worker's jobs go to the others."""
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise ToolError(
                f"the scheduler at {address} has no workers; start some with `dask worker`"
            ) from None
        waiting, running = iter(jobs), as_completed(loop=client.loop)
        tags: dict[Any, T] = {}
        while True:
            # Few at a time, since the scheduler holds their records in memory.
            while len(tags) < 2 * max(sum(client.nthreads().values()), 1) and (item := next(waiting, None)):
                future = client.submit(partial(run_job, item[1]), pure=False)
                tags[future] = item[0]
                running.add(future)
            if not tags:
                return
            future = next(running)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome(status="error", message="every worker that took this job died")
            except Exception as error:
                raise ToolError(
                    f"the cluster failed ({error!r}); finished jobs are kept, so run again"
                ) from error
            yield tags.pop(future), outcome
