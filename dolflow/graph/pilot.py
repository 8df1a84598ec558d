"""Turning a wanted precision in β into a number of histories, by a small trial run."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from dask.task_spec import TaskRef
from distributed import Client

from dolflow.averaging.cells import beta_of
from dolflow.estimate.block import mean_and_error
from dolflow.estimate.effort import LARGEST_BETA, Effort, density
from dolflow.fits.draws import Draws
from dolflow.graph import tasks
from dolflow.graph.builder import Graph, sharing
from dolflow.study.limits import check_effort
from dolflow.study.study import Study

_log = logging.getLogger(__name__)

_DRAWS = 12
_MARGIN = 1.3  # an error estimated from 16 replicates is itself uncertain by about a fifth


def histories_needed(client: Client, study: Study, precision: float, cores: int = 0) -> dict[str, int]:
    """By scenario, so that each model's RMS error over draws meets `precision` at every φ and life."""
    graph, effort, errors = Graph(client, cores), study.effort, np.zeros(len(study.scenarios))
    each = len(study.candidates) * len(study.lives)

    def note(index: int, error: float) -> None:
        errors[index // each] = max(errors[index // each], error)

    graph.compute(_batches(graph, study), each * len(study.scenarios), "Pilot run", note)
    needed = {}
    for scenario, error in zip(study.scenarios, errors, strict=True):
        name, wanted = scenario.name, math.ceil(effort.histories * (_MARGIN * error / precision) ** 2)
        needed[name] = count = max(effort.histories, Effort.of(effort.estimator, max(wanted, 1)).histories)
        remedy = f"A 'precision' of {precision:g} takes {count:,} histories for '{name}'. Ask for a coarser one."
        check_effort(Effort.of(effort.estimator, count), sum(study.segments[name]), remedy)
    for count in sorted(set(needed.values())):
        names = [name for name in needed if needed[name] == count]
        _log.info("%s: %d histories", ", ".join(names) if len(names) < 5 else f"{len(names):,} scenarios", count)
    return needed


def _batches(graph: Graph, study: Study) -> Iterator[list[TaskRef]]:
    effort = study.effort
    seed = -1 - study.settings.seed  # the run must not reuse the numbers that chose its size
    draws = [replace(candidate.draws, evidence=None).thinned(_DRAWS) for candidate in study.candidates]
    for indices in sharing(study, lambda _: effort):
        scenarios = [study.scenarios[index] for index in indices]
        yield [
            graph.task(
                ("pilot", scenario.group),
                _worst_error,
                *(graph.model(candidate), few, graph.scenario(scenario), years, effort, seed),
                graph.samples(study, scenario, scenarios, years, effort, seed),
                study.phis,
            )
            for scenario in scenarios
            for candidate, few in zip(study.candidates, draws, strict=True)
            for years in study.lives
        ]


def _worst_error(model: bytes, draws: Draws, scenario: tasks.Packed, years: float, effort: Effort, *rest: Any) -> float:
    p, error = mean_and_error(tasks.replicates(model, draws, scenario, years, effort, *rest)[0], effort)
    beta = beta_of(p, effort.resolution)
    variance = np.ma.masked_array((error / density(beta)) ** 2, (beta > LARGEST_BETA) | (p > effort.resolution[1]))
    return math.sqrt(variance.mean(axis=0).filled(0.0).max())
