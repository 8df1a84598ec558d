"""Long computations as short, repeatable tasks.

A procedure is a generator that yields lists of jobs and is sent them back finished. A job carries its own
random state, so where and how often it is interrupted does not change its result.
"""

import copy
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from dolflow.numerics import Array

if TYPE_CHECKING:
    from distributed import Client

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


def complete(procedures: Mapping[Key, Procedure[Result]], client: "Client | None") -> dict[Key, Result]:
    """Run the procedures side by side on the cluster, or in this process if there is none."""
    results: dict[Key, Result] = {}
    waiting = {key: next(procedure) for key, procedure in procedures.items()}
    stage = 0
    while waiting:
        stage += 1
        open_jobs = [(jobs, at) for jobs in waiting.values() for at, job in enumerate(jobs) if not job.done]
        for (jobs, at), job in zip(open_jobs, _run([j[at] for j, at in open_jobs], client, stage), strict=True):
            jobs[at] = job
        for key in [key for key, jobs in waiting.items() if all(job.done for job in jobs)]:
            try:
                waiting[key] = procedures[key].send(waiting[key])
            except StopIteration as stop:
                results[key] = stop.value
                del waiting[key]
    return {key: results[key] for key in procedures}


def _run(jobs: list[Job], client: "Client | None", stage: int) -> list[Job]:
    if client is None:
        return [advance(job) for job in jobs]
    from dolflow.clusters.gather import gather

    return gather(client, [client.submit(advance, job, pure=False) for job in jobs], f"Calibrating, round {stage}")
