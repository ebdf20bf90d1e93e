"""Where cases run: local processes, or the workers of a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from polyabsorb.errors import InputError, PolyabsorbError
from polyabsorb.experiments.tasks import Case, Outcome
from polyabsorb.experiments.worker import STOPPED, Worker
from polyabsorb.runtime.limits import Limit
from polyabsorb.tables.text import tell

MAX_WORKERS = Limit("max-workers", 256)

Finished = SimpleQueue[tuple[Case, Callable[[], Outcome]]]
"""Cases as they end, each with the call that fetches its outcome."""

_CONNECT_SECONDS = 10
"""Enough for a busy scheduler, and short enough to wait out after a mistyped address."""
_per_thread = threading.local()


@contextmanager
def local_pool(cases: list[Case], count: int) -> Iterator[Finished]:
    workers = [Worker() for _ in range(min(count, len(cases)))]
    idle: SimpleQueue[Worker] = SimpleQueue()
    finished: Finished = SimpleQueue()

    def run(case: Case) -> None:
        worker = idle.get()
        try:
            outcome = worker.run(case)
        except OSError as error:
            outcome = Outcome("failed", f"no worker process could be started: {error}")
        idle.put(worker)
        finished.put((case, lambda: outcome))

    for worker in workers:
        idle.put(worker)
    threads = ThreadPoolExecutor(len(workers))
    try:
        for case in cases:
            threads.submit(run, case)
        yield finished
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        threads.shutdown()


def _run_on_cluster(case: Case) -> Outcome:
    """Each thread of a Dask worker keeps one process, which ends when that worker does.

    Dask cannot stop a running task. It only marks it as cancelled once its client has left, however
    that came about, so the task watches for the mark.
    """
    import distributed

    host = distributed.get_worker()
    task = host.state.tasks.get(host.get_current_task())
    if not hasattr(_per_thread, "worker"):
        _per_thread.worker = Worker()
    outcome: Outcome = _per_thread.worker.run(
        case, lambda: task is not None and task.state not in ("cancelled", "forgotten")
    )
    if outcome is STOPPED:
        raise distributed.Reschedule  # Dask may want it after all; this is not its outcome.
    return outcome


@contextmanager
def cluster_pool(cases: list[Case], address: str) -> Iterator[Finished]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler {address!r}: {error}") from None

    lost = PolyabsorbError(f"lost the scheduler {address!r}; run again to resume")

    def outcome_of(future: Any) -> Outcome:
        try:
            if future.status == "error":
                error = future.exception()
                return Outcome("failed", f"on the cluster: {type(error).__name__}: {error}")
            outcome: Outcome = future.result()
        except Exception as error:  # Not the case's fault, so it is left to run again.
            raise lost from error
        return outcome

    finished: Finished = SimpleQueue()
    with client:
        try:
            futures = client.map(_run_on_cluster, cases, pure=False)
            has_workers = bool(client.nthreads())
        except Exception as error:  # Dask has no one type for a closed connection.
            raise lost from error
        if not has_workers:
            tell(address, "the cluster has no workers yet; waiting for one")
        case_of = {future.key: case for future, case in zip(futures, cases, strict=True)}
        for future in futures:
            future.add_done_callback(
                lambda done: finished.put((case_of[done.key], lambda: outcome_of(done)))
            )
        yield finished
