"""Waiting for tasks."""

import logging
import queue
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

from distributed import Client, Future, KilledWorker

from dolflow.clusters.progress import progress
from dolflow.errors import RunError

_log = logging.getLogger(__name__)

_RETRIES = 5  # each after the scheduler's own allowance of lost workers
_PATIENCE = 20.0  # seconds before saying that there is no worker


def gather(client: Client, futures: Sequence[Future], label: str) -> list[Any]:
    """The futures' results, with progress under `label` on standard error.

    Each future is released once its result is here, so that losing its worker does not run it again.
    """
    done: queue.SimpleQueue[int] = queue.SimpleQueue()

    def expect(index: int) -> None:
        futures[index].add_done_callback(lambda _: done.put(index))

    results: dict[int, Any] = {}
    retries: Counter[int] = Counter()
    for index in range(len(futures)):
        expect(index)
    try:
        with progress(label, len(futures)) as advance:
            while len(results) < len(futures):
                ready = []
                for index in _next_batch(client, done):
                    future = futures[index]
                    if future.status == "error" and isinstance(future.exception(), KilledWorker):
                        retries[index] += 1
                        if retries[index] > _RETRIES:
                            raise RunError(f"Workers keep dying on {future.key}. Give them more memory or walltime.")
                        future.retry()
                        expect(index)
                    else:
                        ready.append(index)
                results.update(zip(ready, client.gather([futures[index] for index in ready]), strict=True))
                for index in ready:
                    futures[index].release()
                advance(len(ready))
    finally:
        for future in futures:  # on an error, stops what has not started
            future.release()
    return [results[index] for index in range(len(futures))]


def _next_batch(client: Client, done: "queue.SimpleQueue[int]") -> list[int]:
    notice = time.monotonic() + _PATIENCE
    while True:
        if client.status != "running":
            raise RunError("The connection to the Dask scheduler was lost. Repeat the command.")
        try:
            return [done.get(timeout=0.5), *(done.get() for _ in range(done.qsize()))]
        except queue.Empty:
            # Our own clusters explain themselves.
            if time.monotonic() > notice and client.cluster is None and not client.nthreads():
                _log.warning(
                    "The scheduler has no workers. Start some with 'dask worker %s'.",
                    client.scheduler.address,
                )
                notice += 30 * _PATIENCE
