"""What a run would cost, from timing a little of it on this machine."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import cloudpickle

from dolflow.estimate.effort import Effort
from dolflow.graph import tasks
from dolflow.graph.builder import sharing
from dolflow.loads.scenario import Scenario
from dolflow.study.study import Study

TASK_SECONDS = 0.01  # Dask and the chunk writes; see docs/performance.md
_DRAWS = 4
_TIMED = 4


def _seconds(action: Callable[[], Any]) -> float:
    action()  # compiles, and fills caches
    start = time.process_time()
    action()
    return time.process_time() - start


def core_seconds(study: Study) -> float:
    """Of many scenarios, a few are timed, spread from the shortest histories to the longest."""
    effort, years = study.effort, study.lives[-1]
    small = replace(effort, rounds=len(effort.parts[0]))
    shape = study.block_shape(effort.histories)
    groups = [[study.scenarios[index] for index in each] for each in sharing(study, lambda _: effort)]
    groups.sort(key=lambda group: study.segments[group[0].name][-1])
    count = min(len(groups), _TIMED)
    timed = [groups[(2 * k + 1) * len(groups) // (2 * count)] for k in range(count)]
    each = sum(_group_seconds(study, group, small, shape[0]) for group in timed) / sum(map(len, timed))
    scale = len(study.scenarios) * effort.rounds / small.rounds * sum(study.lives) / years
    return each * scale + study.blocks(*shape) * TASK_SECONDS


def _group_seconds(study: Study, scenarios: list[Scenario], effort: Effort, most_draws: int) -> float:
    load, years = cloudpickle.dumps(scenarios[0].load), study.lives[-1]
    packed = [tasks.pack(scenario, load) for scenario in scenarios]
    total, samples = 0.0, []
    if effort.estimator == "conditional":
        tasks.sample(packed[:1], years, effort, 0, study.history_multiples, range(1))  # compiles, and fills caches
        start = time.process_time()
        samples = tasks.sample(packed, years, effort, 0, study.history_multiples, effort.parts[0])[:1]
        total = time.process_time() - start
    for candidate in study.candidates:
        draws, model = candidate.draws.thinned(min(_DRAWS, most_draws)), cloudpickle.dumps(candidate.model)
        evaluate = partial(tasks.replicates, model, draws, packed[0], years, effort, 0, samples)
        seconds = _seconds(partial(tasks.cells_and_curves, evaluate, study.phis, effort))
        total += seconds * len(scenarios) * len(candidate.draws) / len(draws)
    return total
