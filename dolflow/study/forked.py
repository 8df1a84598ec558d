"""Reading many files on several cores, before there is a cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")

_ALONE = 1.0  # seconds of work that are not worth more processes
_MOST = 8  # processes; this may be a shared login node
_jobs: Sequence[Callable[[], Any]] = ()  # in a forked process


def results_of(jobs: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """In order. Jobs are not pickled, and the caller's script is not imported again, because processes are forked."""
    deadline = time.monotonic() + _ALONE
    for done, job in enumerate(jobs):
        if time.monotonic() > deadline and (count := min(_processes(), len(jobs) - done)) > 1:
            yield from side_by_side(jobs[done:], count)
            return
        yield job()


def _processes() -> int:
    """Forking is safe only on Linux, and with no other thread."""
    import multiprocessing

    safe = sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.parent_process()
    return min(len(os.sched_getaffinity(0)), _MOST) if safe else 1


def side_by_side(jobs: Sequence[Callable[[], Result]], count: int) -> Iterator[Result]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, (jobs,))
    try:
        yield from pool.map(_run, range(len(jobs)))
    finally:
        pool.shutdown(cancel_futures=True)


def _start(jobs: Sequence[Callable[[], Any]]) -> None:
    global _jobs
    _jobs = jobs
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(index: int) -> Any:
    return _jobs[index]()
