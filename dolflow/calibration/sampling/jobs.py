"""Long computations as short, repeatable tasks.

A procedure is a generator that yields lists of jobs and is sent them back finished. A job carries its own
random state, so where and how often it is interrupted does not change its result.
"""

import copy
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import numpy as np

from dolflow.numerics import Array

if TYPE_CHECKING:
    from distributed import Client, Future

    from dolflow.calibration.sampling.checkpoint import Checkpoint

_SLICE = 20.0  # seconds; well within a batch worker's life

Target: TypeAlias = Callable[[Array, np.random.Generator], Array]  # log-likelihoods of rows of scores
Key = TypeVar("Key")
Result = TypeVar("Result")
Procedure: TypeAlias = Generator[list[Any], list[Any], Result]


class Job(ABC):
    done = False

    @abstractmethod
    def step(self) -> None:
        """Do a little, and set `done` at the end."""


class Rows(Job):
    """`function` of each row of `rows`."""

    def __init__(self, function: Callable[[Array], Array], rows: Array) -> None:
        self.function, self.rows = function, rows
        self.results: list[Array] = []

    def step(self) -> None:
        self.results.extend(self.function(self.rows[len(self.results) :][:4]))
        self.done = len(self.results) == len(self.rows)


def advance(job: Job) -> Job:
    job, deadline = copy.deepcopy(job), time.monotonic() + _SLICE  # a retry must find the job as it was
    with np.errstate(all="ignore"):  # proposals far out in a prior overflow, and are rejected
        while not job.done and time.monotonic() < deadline:
            job.step()
    return job


def complete(
    procedures: Mapping[Key, Procedure[Result]], client: "Client | None", checkpoint: "Checkpoint | None" = None
) -> dict[Key, Result]:
    """Run the procedures side by side on the cluster, or in this process if there is none.

    A procedure asks for the same jobs each time that it is run, so it resumes by being sent those of the `checkpoint`.
    """
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # BLAS rounds otherwise with more threads, and the draws would follow
        agenda = _Agenda(procedures, checkpoint)
        if client is not None:
            _on_cluster(agenda, client)
        while due := agenda.due():
            for key, name, job in due:
                agenda.keep(key, name, advance(job))
    return {key: agenda.results[key] for key in procedures}


def _on_cluster(agenda: "_Agenda[Key, Result]", client: "Client") -> None:
    from dolflow.clusters.gather import feed

    places: list[tuple[Key, str]] = []

    def more() -> list["Future"]:
        due = agenda.due()
        places.extend((key, name) for key, name, _ in due)
        return [client.submit(advance, job, pure=False) for _, _, job in due]

    feed(client, more, None, "Calibrating", lambda index, job: agenda.keep(*places[index], job))


class _Agenda(Generic[Key, Result]):
    """The jobs that each procedure waits for. It goes on as soon as its own are done, whatever the others do."""

    def __init__(self, procedures: Mapping[Key, Procedure[Result]], checkpoint: "Checkpoint | None") -> None:
        self.results: dict[Key, Result] = {}
        self._procedures, self._checkpoint = procedures, checkpoint
        self._asked: Counter[Key] = Counter()
        self._running: set[tuple[Key, str]] = set()
        self._waiting = {key: self._named(key, next(procedure)) for key, procedure in procedures.items()}

    def _named(self, key: Key, jobs: list[Job]) -> dict[str, Job]:
        self._asked[key] += 1
        fresh = {f"{key}-{self._asked[key]}-{at}": job for at, job in enumerate(jobs)}
        return {name: self._checkpoint.load(name, job) if self._checkpoint else job for name, job in fresh.items()}

    def due(self) -> list[tuple[Key, str, Job]]:
        """Jobs to advance and hand to `keep`. A procedure's own work waits until those at hand have been given out."""
        while not (due := self._idle()):
            ready = [key for key, jobs in self._waiting.items() if all(job.done for job in jobs.values())]
            if not ready:
                break
            self._resume(ready[0])
        self._running.update((key, name) for key, name, _ in due)
        return due

    def keep(self, key: Key, name: str, job: Job) -> None:
        self._running.remove((key, name))
        self._waiting[key][name] = job
        if self._checkpoint:
            self._checkpoint.save(name, job)

    def _idle(self) -> list[tuple[Key, str, Job]]:
        every = ((key, name, job) for key, jobs in self._waiting.items() for name, job in jobs.items())
        return [(key, name, job) for key, name, job in every if not job.done and (key, name) not in self._running]

    def _resume(self, key: Key) -> None:
        try:
            self._waiting[key] = self._named(key, self._procedures[key].send(list(self._waiting[key].values())))
        except StopIteration as stop:
            self.results[key] = stop.value
            del self._waiting[key]
