"""A cluster on this machine, bound to loopback."""

import getpass
import logging
import multiprocessing
import os
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from urllib.parse import urlparse

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8787
_START = "forkserver" if sys.platform == "linux" else "spawn"


def cores() -> int:
    """Those that this process may use, which inside a batch job is fewer than the node has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def dashboard_address() -> str:
    with socket.socket() as probe:
        try:
            probe.bind((LOOPBACK, _USUAL_PORT))
        except OSError:
            return f"{LOOPBACK}:0"
    return f"{LOOPBACK}:{_USUAL_PORT}"


def tunnel(link: str) -> str:
    port = urlparse(link).port
    return f"ssh -N -L {port}:{LOOPBACK}:{port} {getpass.getuser()}@{socket.gethostname()}"


def preload(modules: Sequence[str]) -> None:
    """Import once, in the process that workers are forked from. They then start at once and share that memory."""
    if _START == "forkserver":
        from multiprocessing import forkserver

        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        multiprocessing.set_forkserver_preload(["distributed", *modules])
        forkserver.ensure_running()


@contextmanager
def _cluster(**options: Any) -> Iterator["Client"]:
    import dask
    from distributed import Client, LocalCluster

    settings = {
        "distributed.worker.multiprocessing-method": _START,
        "distributed.admin.system-monitor.gil.enabled": False,
    }
    with (
        dask.config.set(settings),
        LocalCluster(
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=dashboard_address(),
            silence_logs=logging.CRITICAL,
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def connect(workers: int) -> Iterator["Client"]:
    with _cluster(n_workers=workers, threads_per_worker=1) as client:
        yield client


@contextmanager
def in_threads() -> Iterator["Client"]:
    """For library calls: threads need no `if __name__ == "__main__"` in the caller's script."""
    with _cluster(n_workers=1, threads_per_worker=cores(), processes=False) as client:
        yield client
