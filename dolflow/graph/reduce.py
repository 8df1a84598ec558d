"""The reduction: read each scenario's cells, and average them."""

from collections.abc import Callable, Iterator, Sequence

from dask.task_spec import TaskRef
from distributed import Client

from dolflow.decision.as_coded import Member
from dolflow.decision.scenario import Question, Reduced, reduce_scenario
from dolflow.graph.builder import Graph
from dolflow.graph.stored import read_cells, read_curves
from dolflow.graph.tasks import unpack
from dolflow.store.checksums import DamagedChunks
from dolflow.store.integrity import discard_damaged, too_large_to_scan
from dolflow.store.layout import Layout


def _average(shared: bytes, scenario: int, resolution: tuple[float, float], member: Member | None) -> Reduced | None:
    """None if the scenario has damaged chunks."""
    grid, question, unchecked = unpack(shared)
    if unchecked and discard_damaged(grid, scenario):
        return None
    try:
        cells = {name: read_cells(grid, model, scenario, resolution) for model, name in enumerate(grid.draws)}
        curves = read_curves(grid, scenario)
    except DamagedChunks:
        return None
    return reduce_scenario(question, cells, curves, resolution, member)


def reduce(
    client: Client | None,
    layout: Layout,
    question: Question,
    members: Sequence[Member | None],
    add: Callable[[int, Reduced], None],
    cores: int = 0,
) -> None:
    """Gives `add` each scenario's index and answers, in order. The store must be whole."""
    graph, damaged = Graph(client, cores), []

    def batches() -> Iterator[list[TaskRef]]:
        shared = graph.lasting("store", lambda: (layout.grid, question, too_large_to_scan(layout.grid)))
        for s, name in enumerate(layout.scenarios):
            yield [graph.task(("reduce", "average"), _average, shared, s, layout.effort(name).resolution, members[s])]

    def take(scenario: int, reduced: Reduced | None) -> None:
        if reduced is None:
            damaged.append(scenario)
        elif not damaged:
            add(scenario, reduced)

    graph.compute(batches(), len(layout.scenarios), "Averaging", take, in_order=True)
    if damaged:
        raise DamagedChunks(
            f"{layout.path} is incomplete: {len(damaged):,} scenarios had damaged chunks. "
            "Repeat the 'dolflow run' command to compute them."
        )
