"""From simulated experiments to the tables of a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dolflow.estimate.seeds import stream
from dolflow.numerics import Array
from dolflow.planning.compute import Simulator
from dolflow.planning.experiments import MONTH, Experiment
from dolflow.planning.regression import Losses
from dolflow.planning.request import WEIGHTINGS
from dolflow.planning.spread import Mixture

Row = dict[str, Any]
PREFIXES = ("", "k_d_")  # of the columns for ln φ and for ln K_D
_TIE = 2.0  # standard errors of a difference


def root(variance: Any) -> float:
    """Rounded, so that the last bits of a machine's linear algebra do not show."""
    return round(float(f"{math.sqrt(variance):.5g}"), 12)


@dataclass(frozen=True)
class Judge:
    """Spreads under one weighting of the models. Each is the mean of a loss over (value, draw)."""

    simulator: Simulator
    weighting: str

    @cached_property
    def mixture(self) -> Mixture:
        sizes = [len(own) for own in self.simulator.values]
        return Mixture(sizes, self.simulator.weightings[WEIGHTINGS.index(self.weighting)])

    @cached_property
    def now(self) -> tuple[Array, Array]:
        """Within and between the models."""
        values = np.vstack(self.simulator.values).T
        within = self.mixture.centred(values)
        return within**2, (values - within - self.mixture.mean(values)[:, None]) ** 2

    def parts(self, losses: Losses) -> tuple[Array, Array]:
        """No test widens either part on average, though a regression on useless summaries does."""
        found = losses.within.T, losses.between[WEIGHTINGS.index(self.weighting)].T
        within, between = (
            np.where((self.mixture.mean(after) < self.mixture.mean(before))[:, None], after, before)
            for after, before in zip(found, self.now, strict=True)
        )
        return within, between

    def total(self, losses: Losses | None) -> Array:
        return np.add(*(self.now if losses is None else self.parts(losses)))

    def spreads(self, losses: Losses | None) -> list[float]:
        return list(map(root, self.mixture.mean(self.total(losses))))

    def columns(self, losses: Losses) -> Row:
        row: Row = {}
        mean = self.mixture.mean
        for k, prefix in enumerate(PREFIXES):
            before, after = self.total(None)[k], self.total(losses)[k]
            row |= {f"{prefix}sd_now": root(mean(before)), f"{prefix}sd_expected": root(mean(after))}
            row[f"{prefix}sd_expected_se"] = self.error(after, mean(after))
            for moment, parts in (("now", self.now), ("expected", self.parts(losses))):
                row |= {
                    f"{prefix}sd_{moment}_{name}": root(mean(part[k]))
                    for name, part in zip(("within", "between"), parts, strict=True)
                }
        return row

    def error(self, loss: Array, variance: Any) -> float:
        """Of a standard deviation near the root of `variance`."""
        return root(self.mixture.error(loss) ** 2 / (4 * variance)) if variance else 0.0


def ranked(judge: Judge, experiments: Sequence[Experiment], losses: Sequence[Losses]) -> list[Row]:
    """Best first. Of two that are exactly as good, the shorter."""
    product, mixture, equal = judge.simulator.product, judge.mixture, Judge(judge.simulator, "equal")
    totals = np.array([judge.total(each)[0] for each in losses])
    means = mixture.mean(totals)
    order = sorted(range(len(losses)), key=lambda k: (root(means[k]), experiments[k].hours(product)))
    rows = []
    for k in order:
        experiment, behind = experiments[k], totals[k] - totals[order[0]]
        months = round(experiment.hours(product) / MONTH, 6)
        row = {"experiment": experiment.name, "pieces": experiment.pieces, "months": months} | judge.columns(losses[k])
        row["behind_best_se"] = judge.error(behind, (means[k] + means[order[0]]) / 2)
        row["tied_with_best"] = int(mixture.mean(behind) <= _TIE * mixture.error(behind))
        for prefix, now, expected in zip(PREFIXES, equal.spreads(None), equal.spreads(losses[k]), strict=True):
            row |= {f"{prefix}sd_now_equal": now, f"{prefix}sd_expected_equal": expected}
        rows.append(row | {"origin": experiment.origin})
    return rows


def promised(judge: Judge, losses: Sequence[Losses]) -> float:
    """The best candidate's spread of ln φ, with an allowance for its having been picked from many."""
    totals, mixture = np.array([judge.total(each)[0] for each in losses]), judge.mixture
    optimism = mixture.optimism(totals, stream(judge.simulator.seed, "plan", "choice"))
    return min(root(mixture.mean(totals).min() + optimism), judge.spreads(None)[0])


def by_model(judge: Judge, best: Losses) -> list[Row]:
    mixture, values = judge.mixture, np.vstack(judge.simulator.values).T
    middle, now, after = (mixture.by_model(each) for each in (values, judge.now[0], best.within.T))
    rows = []
    for m, weight in enumerate(mixture.weights):
        row = {"weight": float(weight), "draws": mixture.sizes[m]}
        for k, (name, prefix) in enumerate(zip(("phi", "k_d"), PREFIXES, strict=True)):
            row |= {name: root(math.exp(2 * middle[k, m])), f"{prefix}sd_now": root(now[k, m])}
            row[f"{prefix}sd_expected"] = root(min(after[k, m], now[k, m]))
        rows.append(row)
    return rows
