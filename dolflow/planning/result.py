"""A plan, as the tree that `plan` returns."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client

from dolflow.planning import compute, ranking, schedule
from dolflow.planning.budgets import budgets
from dolflow.planning.experiments import MONTH, Experiment, Product
from dolflow.planning.ranking import Judge, Row
from dolflow.planning.request import Request
from dolflow.version import __version__

_FAILURES = ("group", "by", "hours", "month", "failed", "failed_lower", "failed_upper")


def make_plan(
    request: Request, product: Product, experiments: list[Experiment], client: Client | None, cores: int = 0
) -> xr.DataTree:
    simulator = compute.simulator(request, product, client, cores)
    judge, losses = Judge(simulator, request.weighting), simulator.losses(experiments, "Candidates")
    rows = ranking.ranked(judge, experiments, losses)
    places = {experiment.name: k for k, experiment in enumerate(experiments)}
    order = [experiments[places[row["experiment"]]] for row in rows]
    best, study = losses[places[order[0].name]], request.study
    models = [
        {"model": each.name, "label": each.model.label or each.name, "fit_weight": weight} | row
        for each, weight, row in zip(study.candidates, study.weights, ranking.by_model(judge, best), strict=True)
    ]
    others = budgets(judge, order, request.pieces, request.months)
    floor = next(row for row in others if row["months"] == request.months)
    gain = judge.total(None)[0] - judge.total(best)[0]
    attrs = {
        "title": study.settings.title,
        "fit": request.name,
        "scenario": request.scenario.name,
        "code": study.code.title if study.code else "the paper's design equation",
        "target_beta": request.target.beta,
        "period": request.target.label(study.settings.years),
        "weights": request.weighting,
        "pieces": request.pieces,
        "months": request.months,
        "sd_promised": ranking.promised(judge, losses),
        "sd_floor": floor["sd_floor"],
        "k_d_sd_floor": floor["k_d_sd_floor"],
        "gain_is_clear": int(judge.mixture.mean(gain) > 2 * judge.mixture.error(gain)),
        "warnings": [*request.warnings, *simulator.warnings],
        "notes": request.notes,
        "seed": request.seed,
        "dolflow_version": __version__,
    }
    nodes = {
        "plan": _table(rows, "experiment"),
        "groups": _table([row for experiment in order for row in _groups(experiment)], "row"),
        "schedule": _table(list(_schedule(order[0], product)), "group"),
        "failures": _table(list(schedule.failures(order[0], simulator, judge.mixture)), "row", _FAILURES),
        "budgets": _table(others, "row"),
        "models": _table(models, "model"),
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **nodes})


def _table(rows: Sequence[Row], dimension: str, columns: Sequence[str] = ()) -> xr.Dataset:
    return xr.Dataset({name: (dimension, np.array([row[name] for row in rows])) for name in columns or rows[0]})


def rows_of(plan: xr.DataTree, node: str) -> list[Row]:
    """With any coordinate first."""
    table = plan[node].to_dataset()
    columns = {str(name): table[name].values.tolist() for name in (*table.coords, *table.data_vars)}
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _groups(experiment: Experiment) -> Iterator[dict[str, Any]]:
    for group in experiment.groups:
        yield {"experiment": experiment.name} | {k: v if math.isfinite(v) else math.nan for k, v in vars(group).items()}


def _schedule(experiment: Experiment, product: Product) -> Iterator[Row]:
    for number, (group, row) in enumerate(zip(experiment.groups, _groups(experiment), strict=True), 1):
        percentile = float(f"{100 * product.share(group.load):.2g}") if math.isfinite(group.load) else math.nan
        yield {"group": number, **row, "percentile": percentile, "months": round(product.hours(group) / MONTH, 6)}
