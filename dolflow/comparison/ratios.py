"""Each group's K_D and design strengths, and their ratios between groups."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from dolflow.averaging.mixture import BMA
from dolflow.comparison.measured import Measured
from dolflow.numerics import Array

LEVEL = 0.95
IN_SERVICE, AS_TESTED = slice(-1), slice(-1, None)  # among the scenarios of `Measured.strengths`
# Each one's log, from the logs of the design strength over (…, with and without DOL).
QUANTITIES: dict[str, Callable[[Array], Array]] = {
    "k_d": lambda logs: logs[..., 0] - logs[..., 1],
    "short_term": lambda logs: logs[..., 1],
    "long_term": lambda logs: logs[..., 0],
}
RATIOS = {"k_d": "ratio", "short_term": "short_term_ratio", "long_term": "long_term_ratio"}
ENDS = ("", "_lower", "_upper")
Pairs = Sequence[tuple[float, Array, Array]]  # for each model: its weight, and two independent sets of draws


def difference_quantiles(pairs: Pairs, shares: Sequence[float]) -> list[float]:
    """Of the second less the first, over every pairing of their draws within a model, without forming the pairs."""
    parts = [(weight, np.sort(first), np.sort(second)) for weight, first, second in pairs if first.size * second.size]
    total = sum(weight for weight, _, _ in parts)
    if not total:
        return [np.nan] * len(shares)

    def excess(gap: float, share: float) -> float:
        below = (w * np.searchsorted(b, a + gap, side="right").sum() / (a.size * b.size) for w, a, b in parts)
        return sum(below) / total - share

    low, high = min(b[0] - a[-1] for _, a, b in parts) - 1e-6, max(b[-1] - a[0] for _, a, b in parts) + 1e-6
    return [brentq(excess, low, high, (share,), xtol=1e-7) for share in shares]


def pair_level(groups: int) -> float:
    """By Bonferroni's bound, the intervals of all pairs then hold together at LEVEL."""
    return 1 - (1 - LEVEL) / (groups * (groups - 1) // 2)


def own_values(groups: Sequence[Measured], weights: Mapping[str, float], scenarios: list[str]) -> xr.Dataset:
    """Posterior medians and intervals over (group, scenario, model). Strengths are in MPa."""
    found = _table([(None, group) for group in groups], weights, scenarios, LEVEL, "group")
    return found.assign_coords(group=[group.label for group in groups])


def ratios(groups: Sequence[Measured], weights: Mapping[str, float], scenarios: list[str]) -> xr.Dataset:
    """Of each `group` to each earlier one, `against`, over (pair, scenario, model)."""
    pairs = list(combinations(groups, 2))
    found = _table(pairs, weights, scenarios, pair_level(len(groups)), "pair")
    found = found.rename({name + end: ratio + end for name, ratio in RATIOS.items() for end in ENDS})
    labels = {"against": [first.label for first, _ in pairs], "group": [second.label for _, second in pairs]}
    return found.assign_coords({name: ("pair", values) for name, values in labels.items()})


def ratio_interval(
    first: Measured | None,
    second: Measured,
    weights: Mapping[str, float],
    level: float,
    quantity: str = "k_d",
    loads: slice = IN_SERVICE,
) -> tuple[float, float, float]:
    """The median and interval of `second` over `first`, or of `second` alone, as a geometric mean over the loads."""

    def logs(group: Measured | None, model: str) -> Array:
        return QUANTITIES[quantity](group.strengths[model][loads]).mean(axis=0) if group else np.zeros(1)

    pairs = [(weight, logs(first, model), logs(second, model)) for model, weight in weights.items()]
    median, lower, upper = np.exp(difference_quantiles(pairs, (0.5, (1 - level) / 2, (1 + level) / 2))).tolist()
    return median, lower, upper


def _table(
    pairs: Sequence[tuple[Measured | None, Measured]],
    weights: Mapping[str, float],
    scenarios: list[str],
    level: float,
    dimension: str,
) -> xr.Dataset:
    """The first scenario and the first model are those of the verdict: all loads together, and the average."""
    loads = [("all loads", IN_SERVICE)] * (len(scenarios) > 1)
    loads += [(name, slice(index, index + 1)) for index, name in enumerate(scenarios)]
    loads.append(("as tested", AS_TESTED))
    mixtures = {BMA: weights} | {name: {name: 1.0} for name in weights}
    dims = (dimension, "scenario", "model")
    columns: dict[str, tuple[tuple[str, ...], Array]] = {}
    for name in QUANTITIES:
        cells = product(pairs, loads, mixtures.values())
        values = np.array([ratio_interval(a, b, own, level, name, which) for (a, b), (_, which), own in cells])
        for end, column in zip(ENDS, values.T, strict=True):
            columns[name + end] = dims, column.reshape(len(pairs), len(loads), len(mixtures))
    coords = {"scenario": [name for name, _ in loads], "model": list(mixtures)}
    return xr.Dataset({**columns, "weight": ("model", [1.0, *weights.values()])}, coords, {"level": level})
