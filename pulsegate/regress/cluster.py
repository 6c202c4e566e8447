"""Jobs on a Dask cluster. Each carries its record, and workers build their own simulators."""

from collections.abc import Generator, Iterable
from functools import partial
from typing import Any, TypeVar

from pulsegate_models.errors import ToolError

from .job import Job, Outcome
from .worker import run_job

T = TypeVar("T")
CONNECT_SECONDS = 30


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
    """Outcomes as they come, each with its job's tag. Dask gives a lost worker's jobs to the others."""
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
