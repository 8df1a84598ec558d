"""The graphs that compute a store's missing chunks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice

from dask.task_spec import List, TaskRef
from distributed import Client

from dolflow.clusters.gather import Chore
from dolflow.graph import tasks
from dolflow.graph.builder import BATCH, Graph, sharing
from dolflow.loads.scenario import Scenario
from dolflow.store.contents import CURVE_DRAWS
from dolflow.store.grid import Unit
from dolflow.store.layout import Layout
from dolflow.study.study import Study


def fill(
    client: Client, study: Study, layout: Layout, units: list[Unit] | None, cores: int = 0, chores: Iterable[Chore] = ()
) -> None:
    """`units` are in the store's order. None means all."""
    graph, total = Graph(client, cores), layout.grid.tasks if units is None else len(units)
    batches = _batches(graph, study, layout, layout.grid.units() if units is None else units)
    graph.compute(batches, total, "Failure probabilities", chores=chores)


def _batches(graph: Graph, study: Study, layout: Layout, units: Iterable[Unit]) -> Iterator[list[TaskRef]]:
    group = {index: each[0] for each in sharing(study, layout.effort) for index in each}
    for _, own in groupby(units, lambda unit: -1 if unit.scenario is None else group[unit.scenario]):
        while batch := list(islice(own, BATCH)):
            indices = dict.fromkeys(unit.chunk[2] for unit in batch if unit.kind == "block")
            scenarios = [study.scenarios[index] for index in indices]
            yield [_task(graph, study, layout, unit, scenarios) for unit in batch]


def _task(graph: Graph, study: Study, layout: Layout, unit: Unit, sharers: list[Scenario]) -> TaskRef:
    grid, c = layout.grid, layout.computation
    plan = graph.lasting("plan", lambda: tasks.Plan(grid, c.method, c.seed, c.years, c.service_lives, c.phi))
    if unit.kind == "example":
        scenario = study.scenarios[unit.chunk[0]]
        return graph.task(("example_loads",), tasks.write_example, plan, unit, graph.scenario(scenario))
    candidate = study.candidates[unit.chunk[0]]
    model, draws = graph.model(candidate), replace(candidate.draws, evidence=None)
    if unit.kind == "curve":
        return graph.task(("constant_load",), tasks.write_curve, plan, unit, model, draws.thinned(CURVE_DRAWS))
    scenario = study.scenarios[unit.chunk[2]]
    effort, rows = layout.effort(scenario.name), grid.region(unit)["draw"]
    own = graph.lasting(("draws", *unit.chunk[:2]), lambda: replace(draws, values=draws.values[rows]))
    samples = List(*(graph.samples(study, scenario, sharers, years, effort, c.seed) for years in study.lives))
    arguments = (plan, unit, model, own, graph.scenario(scenario), effort, samples)
    return graph.task((candidate.name, scenario.group), tasks.write_block, *arguments)
