"""Simulating every candidate, on the cluster."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import List, TaskRef
from distributed import Client

from dolflow.calibration.synthetic import Group
from dolflow.errors import InputError, RunError
from dolflow.estimate.seeds import stream
from dolflow.graph.builder import Graph
from dolflow.graph.own_phis import own_log_phis
from dolflow.graph.tasks import unpack
from dolflow.numerics import Array
from dolflow.planning import outcomes, regression
from dolflow.planning.experiments import Experiment, Product
from dolflow.planning.outcomes import Source
from dolflow.planning.regression import Losses
from dolflow.planning.request import Request

_EXPERIMENTS = 8000  # simulated for each candidate, and shared out by weight
_REPEATS = 16  # the most for one draw, since the error then lies in the draws
_LEAST_PART = 0.25  # of the experiments, which a model of no weight still gets
_MOST_LOST = 0.01  # share of a model's draws that may have no φ at the target


@dataclass
class Simulator:
    client: Client | None
    cores: int
    sources: list[Source]
    product: Product
    values: list[Array]  # by model, over (draw, [ln φ, ln K_D])
    weightings: Array  # over (the fit's and equal ones, model)
    seed: int
    warnings: list[str]

    def __post_init__(self) -> None:
        self._cells: dict[Group, list[Array]] = {}

    def losses(self, experiments: Sequence[Experiment], label: str) -> list[Losses]:
        """An experiment's result depends on the seed and its groups, and not on its name or the others."""
        designs = [tuple(sorted(each.groups, key=lambda group: tuple(vars(group).values()))) for each in experiments]
        self._add_cells([_kind(group) for design in designs for group in design])
        distinct, graph = list(dict.fromkeys(designs)), Graph(self.client, self.cores)
        parts = np.maximum(self.weightings[0], _LEAST_PART)
        repeats = [
            math.ceil(part * min(_EXPERIMENTS / len(own), _REPEATS))
            for part, own in zip(parts, self.values, strict=True)
        ]

        def tasks() -> Iterator[list[TaskRef]]:
            common = graph.lasting("values", lambda: (self.values, self.weightings, repeats, self.seed))
            for design in distinct:
                cells = [graph.lasting(kind, partial(self._cells.get, kind)) for kind in map(_kind, design)]
                yield [graph.task(("experiments",), _losses, common, design, List(*cells))]

        found: dict[int, Losses] = {}
        graph.compute(tasks(), len(distinct), label, found.__setitem__)
        return [found[distinct.index(design)] for design in designs]

    def _add_cells(self, kinds: list[Group]) -> None:
        wanted, graph = (
            [kind for kind in dict.fromkeys(kinds) if kind not in self._cells],
            Graph(self.client, self.cores),
        )

        def tasks() -> Iterator[list[TaskRef]]:
            sources = graph.lasting("sources", lambda: self.sources)
            yield from ([graph.task(("groups",), _cells, sources, kind, self.product)] for kind in wanted)

        def keep(index: int, cells: list[Array]) -> None:
            self._cells[wanted[index]] = cells

        if wanted:
            graph.compute(tasks(), len(wanted), "Failures in each kind of group", keep)


def _kind(group: Group) -> Group:
    return replace(group, pieces=1)


def _cells(sources: bytes, group: Group, product: Product) -> list[Array]:
    return outcomes.cells(unpack(sources), group, product)


def _losses(common: bytes, design: tuple[Group, ...], cells: list[Any]) -> Losses:
    values, weightings, repeats, seed = unpack(common)
    rng = stream(seed, "plan", *(float(value) for group in design for value in vars(group).values()))
    pieces = [int(group.pieces) for group in design]
    return regression.losses(regression.summarise(list(map(unpack, cells)), pieces, repeats, rng), values, weightings)


def product_of(request: Request) -> Product:
    sources = [Source(each.model, each.draws) for each in request.study.candidates]
    return outcomes.product_of(sources, request.study.weights, request.rate, request.cut)


def simulator(request: Request, product: Product, client: Client | None, cores: int = 0) -> Simulator:
    study, sources, values, warnings = request.study, [], [], []
    log_phis = own_log_phis(client, study, [request.scenario], [request.target], cores)
    for each in study.candidates:
        own = log_phis[each.name][0, 0]
        kept = np.isfinite(own).all(axis=1)
        if lost := int((~kept).sum()):
            text = f"{lost} of the {each.name} model's {len(own)} draws have no φ at β = {request.target.beta:g}"
            if lost > _MOST_LOST * len(own):
                raise RunError(f"{text}. Choose a lower --target-beta or another --scenario, or use more histories.")
            warnings.append(f"{text}, and were left out.")
        sources.append(Source(each.model, replace(each.draws, values=each.draws.values[kept], evidence=None)))
        values.append(np.column_stack([own[kept, 0], own[kept, 0] - own[kept, 1]]))
    if not any(np.ptp(own[:, 0]) for own in values):
        raise InputError(
            "All the draws of each model give the same φ, so there is no uncertainty for a test to narrow."
        )
    weightings = np.array([study.weights, np.full(len(sources), 1 / len(sources))])
    return Simulator(client, cores, sources, product, values, weightings, request.seed, warnings)
