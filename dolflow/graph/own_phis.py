"""Each draw's own ln φ at a target β, without a store."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import TaskRef
from distributed import Client

from dolflow.decision.factors import draw_values
from dolflow.estimate.effort import Effort
from dolflow.estimate.targets import Target
from dolflow.estimate.trace import FIRST_PHIS, trace
from dolflow.fits.draws import Draws
from dolflow.graph import tasks
from dolflow.graph.builder import Graph
from dolflow.loads.scenario import Scenario
from dolflow.numerics import Array
from dolflow.study.study import Study


def own_log_phis(
    client: Client | None, study: Study, scenarios: Sequence[Scenario], targets: Sequence[Target], cores: int = 0
) -> dict[str, Array]:
    """By model, over (scenario, target, draw, with and without DOL). NaN where a draw does not reach a target.

    The histories are those of a run of the study, except that `precision` does not raise their number.
    With no client, the work is done in this thread.
    """
    graph, effort, seed = Graph(client, cores), study.effort, study.settings.seed
    found = {c.name: np.empty((len(scenarios), len(targets), len(c.draws), 2)) for c in study.candidates}
    lives: dict[float, list[int]] = {}  # the targets that each serves
    for index, target in enumerate(targets):
        lives.setdefault(1.0 if target.period == "first" else study.settings.years, []).append(index)
    step = study.block_shape(effort.histories)[0]
    blocks = [
        (candidate, slice(start, start + step), years)
        for years in lives
        for candidate in study.candidates
        for start in range(0, len(candidate.draws), step)
    ]

    def batches() -> Iterator[list[TaskRef]]:
        for scenario in scenarios:
            yield [
                graph.task(
                    (candidate.name, scenario.group),
                    _block,
                    graph.model(candidate),
                    replace(candidate.draws, values=candidate.draws.values[rows], evidence=None),
                    *(graph.scenario(scenario), years, effort, seed),
                    graph.samples(study, scenario, [scenario], years, effort, seed),
                    [(targets[index].beta, targets[index].period == "mean") for index in lives[years]],
                )
                for candidate, rows, years in blocks
            ]

    def keep(index: int, values: Array) -> None:
        candidate, rows, years = blocks[index % len(blocks)]
        found[candidate.name][index // len(blocks), lives[years], rows] = values

    graph.compute(batches(), len(scenarios) * len(blocks), "Each draw's φ", keep)
    return found


def _block(
    model: bytes,
    draws: Draws,
    scenario: tasks.Packed,
    years: float,
    effort: Effort,
    seed: int,
    samples: list[Any],
    targets: list[tuple[float, bool]],
) -> Array:
    evaluate = partial(tasks.replicates, model, draws, scenario, years, effort, seed, samples)
    curves = trace(evaluate(FIRST_PHIS), evaluate, effort)
    own = [draw_values(curves.yearly(years) if yearly else curves, beta, effort.resolution) for beta, yearly in targets]
    return np.log([np.column_stack([each["phi"], each["phi_no_dol"]]) for each in own])
