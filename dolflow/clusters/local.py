"""A cluster on this machine, bound to loopback."""

import asyncio
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from dolflow.clusters.dashboard import LOOPBACK, dashboard_address

if TYPE_CHECKING:
    from distributed import Client

_START = os.environ.get("DASK_DISTRIBUTED__WORKER__MULTIPROCESSING_METHOD") or (
    "forkserver" if sys.platform == "linux" else "spawn"
)

_ROUTES = ("distributed.http.worker.prometheus", "distributed.http.health", "distributed.http.statics")  # a worker's
# At Dask's own pace, these take a twentieth of the processor. A user's settings stand.
_CALMER = {"distributed.worker.profile.interval": "100ms", "distributed.admin.tick.interval": "200ms"}


def cores() -> int:
    """Those that this process may use, which inside a batch job is fewer than the node has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def preload(shared: Sequence[str] = (), own: Sequence[str] = ()) -> None:
    """Import modules once for all workers: those `shared` with this process, and their `own`."""
    if _START == "forkserver":
        from dolflow.clusters.forking import start_server

        start_server(["distributed", *_ROUTES, *shared], own)


@contextmanager
def _cluster(**options: Any) -> Iterator["Client"]:
    import dask
    from distributed import Client, LocalCluster

    from dolflow.clusters.first_visit import FirstVisit

    settings = {
        "distributed.worker.multiprocessing-method": _START,
        "distributed.admin.system-monitor.gil.enabled": False,
    }
    usual = dask.config.merge(*dask.config.defaults)
    settings |= {
        key: ours for key, ours in _CALMER.items() if dask.config.get(key) == dask.config.get(key, config=usual)
    }
    with (
        dask.config.set(settings),
        LocalCluster(
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=dashboard_address(),
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        cluster.loop.asyncio_loop.set_exception_handler(_report)
        cluster.scheduler.http_application.add_application(FirstVisit(cluster.scheduler))
        yield client


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Dask paces its messages with time-outs, and one that falls due just as the loop closes is never looked at."""
    if not (loop.is_closed() and isinstance(context.get("exception"), TimeoutError)):
        loop.default_exception_handler(context)


@contextmanager
def connect(workers: int) -> Iterator["Client"]:
    preload()
    import dask

    modules = [*dask.config.get("distributed.worker.preload", []), "dolflow.clusters.worker"]
    with _cluster(n_workers=workers, threads_per_worker=1, preload=modules) as client:
        yield client


@contextmanager
def in_threads() -> Iterator["Client"]:
    """For library calls: threads need no `if __name__ == "__main__"` in the caller's script."""
    with _cluster(n_workers=1, threads_per_worker=cores(), processes=False) as client:
        yield client
