"""Waiting for tasks."""

import logging
import queue
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from itertools import count
from typing import Any

from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.comm import CommClosedError

from dolflow.clusters.progress import progress
from dolflow.errors import RunError

_log = logging.getLogger(__name__)

_RETRIES = 5  # lost workers in a row with no task finished, beyond the scheduler's own allowance
_LOST = "The Dask scheduler was lost, or dropped the tasks. Repeat the command."
_PATIENCE = 20.0  # seconds before saying that there is no worker

More = Callable[[], Sequence[Future]]
Chore = Callable[[], object]


def gather(
    client: Client, futures: Sequence[Future], label: str, each: Callable[[int, Any], None] | None = None
) -> list[Any]:
    """The futures' results, with progress under `label`. `each` sees an index and its result early."""
    results: dict[int, Any] = {}

    def keep(index: int, result: Any) -> None:
        results[index] = result
        if each:
            each(index, result)

    feed(client, partial(next, iter([futures]), []), len(futures), label, keep)
    return [results[index] for index in range(len(futures))]


def feed(
    client: Client,
    more: More,
    total: int | None,
    label: str,
    each: Callable[[int, Any], None],
    chores: Iterable[Chore] = (),
) -> None:
    """Wait for all that `more` gives. It is asked until it gives nothing, and again whenever results have arrived.

    `each` sees a future's number and result. The future is released, so that losing its worker does not run it again.
    `chores` are done one at a time, when there is nothing to do but wait. Some may be left.
    """
    futures: dict[int, Future] = {}
    try:
        with progress(label, total) as advance:
            for index, result in _arrivals(client, futures, more, iter(chores)):
                futures.pop(index).release()
                each(index, result)
                advance(1)
    except (CancelledError, CommClosedError):
        raise RunError(_LOST) from None
    except Exception:
        if client.status != "running":  # a submission then fails in one of many ways
            raise RunError(_LOST) from None
        raise
    finally:
        for future in futures.values():  # on an error, stops what has not started
            future.release()


def _arrivals(
    client: Client, futures: dict[int, Future], more: More, chores: Iterator[Chore]
) -> Iterator[tuple[int, Any]]:
    """Adds to `futures`. The caller removes those that have arrived."""
    done: queue.SimpleQueue[int] = queue.SimpleQueue()
    numbers, retries = count(), Counter[Any]()

    def expect(index: int) -> None:
        futures[index].add_done_callback(lambda _: done.put(index))

    while True:
        while added := more():
            for future, index in zip(added, numbers, strict=False):
                futures[index] = future
                expect(index)
        if not futures:
            return
        while done.empty() and (chore := next(chores, None)):
            chore()
        batch = {index: futures[index].status for index in _next_batch(client, done)}
        blamed, failed = [], []
        if erred := [futures[index].key for index, status in batch.items() if status == "error"]:
            blamed, failed = client.run_on_scheduler(_retry_killed, erred)
        ready = [i for i, status in batch.items() if status in ("finished", "cancelled") or futures[i].key in failed]
        try:
            values = client.gather([futures[index] for index in ready])
        except KilledWorker:  # a result was lost just now, and then its next worker too
            ready, values = [], []
        yield from zip(ready, values, strict=True)
        if ready:  # a task is also blamed for the workers that retire while it waits its turn
            retries.clear()
        retries.update(blamed)
        if hopeless := [key for key in blamed if retries[key] > _RETRIES]:
            raise RunError(f"Workers keep dying on {hopeless[0]}. Give them more memory or walltime.")
        if again := batch.keys() - ready:
            time.sleep(0.1)  # for the scheduler's word that they are pending to get here
            for index in again:
                expect(index)


def _retry_killed(keys: list[Any], dask_scheduler: Any) -> tuple[list[Any], list[Any]]:
    """Run again those that failed by losing workers. Gives the tasks to blame, and the keys that failed otherwise.

    `Future.retry` raises KeyError when the task to blame is a dependency, and restarts a task that runs again already.
    """
    allowed = dask_scheduler.allowed_failures
    states = {key: task.state for key in keys if (task := dask_scheduler.tasks.get(key))}
    erred = [dask_scheduler.tasks[key] for key, state in states.items() if state == "erred"]
    killed = {task.key: task.exception_blame for task in erred if task.exception_blame.suspicious > allowed}
    blamed = set(killed.values())
    for task in blamed:
        task.suspicious = allowed
    # A graph that the scheduler could not take in leaves its tasks released, or unknown.
    failed = [key for key in keys if key not in killed and states.get(key) in ("erred", "released", None)]
    if killed:
        dask_scheduler.stimulus_retry(list(killed))
    return [task.key for task in blamed], failed


def _next_batch(client: Client, done: "queue.SimpleQueue[int]") -> list[int]:
    notice = time.monotonic() + _PATIENCE
    while True:
        if client.status != "running":
            raise RunError(_LOST)
        try:
            return [done.get(timeout=0.5), *(done.get() for _ in range(done.qsize()))]
        except queue.Empty:
            _replace_dropped(client.cluster)
            # Our own clusters explain themselves.
            if time.monotonic() > notice and client.cluster is None and not client.nthreads():
                _log.warning(
                    "The scheduler has no workers. Start some with 'dask worker %s'.",
                    client.scheduler.address,
                )
                notice += 30 * _PATIENCE


def _replace_dropped(cluster: object) -> None:
    """Dask looks for a local worker once, 15 s after it died, and drops it for good if it is restarting just then."""
    if isinstance(cluster, LocalCluster) and len(cluster.workers) < len(cluster.worker_spec):
        cluster.scale(len(cluster.worker_spec))
