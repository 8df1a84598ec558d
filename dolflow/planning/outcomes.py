"""What each draw expects of a group of pieces."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from dolflow.calibration.synthetic import Group
from dolflow.errors import RunError
from dolflow.estimate.seeds import stream
from dolflow.fits.draws import Draws
from dolflow.models import paths
from dolflow.models.base import REFERENCE_RATE, DamageModel
from dolflow.models.extras import extras_of, required_columns
from dolflow.models.fitting import Distribution, Setting, forms_of
from dolflow.models.general.distribution import Curves
from dolflow.models.strength import LAWS
from dolflow.numerics import Array
from dolflow.planning.experiments import Product

_EDGES = ndtr(np.linspace(-2.8, 2.0, 21))  # shares failed at which cells end; close in the tail that decides β
_HOLD_EDGES = np.array([1e-4, 1e-3, 0.01, 0.1, 0.25, 0.5, 0.75, 1.0])  # more, as shares of a hold's length
_SHARES = ndtr(np.linspace(-3, 3, 121))


class Source(NamedTuple):
    model: DamageModel
    draws: Draws


def _test(group: Group) -> list[float]:
    return [group.rate, group.load, group.hold]


def _sample(source: Source, group: Group, draws: int, pieces: int) -> Array:
    """Failure times. The seed is fixed, so that a plan's seed changes no candidate."""
    few, tests, rng = source.draws.thinned(draws), np.tile(_test(group), (pieces, 1)), stream(0, "plan", "pilot")
    return np.concatenate([paths.failure_times(source.model, few.row(k), tests, rng) for k in range(len(few))])


def product_of(sources: Sequence[Source], weights: Sequence[float], rate: float, cut: float) -> Product:
    samples = [rate * _sample(source, Group(1, rate), 100, 200) for source in sources]
    each = np.concatenate([np.full(len(own), weight / len(own)) for own, weight in zip(samples, weights, strict=True)])
    strengths = np.quantile(np.concatenate(samples), _SHARES, weights=each, method="inverted_cdf")
    if not np.isfinite(strengths).all():
        raise RunError(f"Some pieces never break in a ramp at {rate:.4g} MPa/h. Check the models' `fails`.")
    return Product(rate, _SHARES, strengths, cut)


def shares_failed(source: Source, group: Group, times: Array, product: Product) -> Array:
    """Over (draw, time). `times` ascend."""
    model, draws = source
    columns, tests = required_columns(model, draws.parameters), np.tile(_test(group), (len(times), 1))
    rows = np.ascontiguousarray(draws.values[:, [draws.parameters.index(name) for name in columns]])
    with np.errstate(all="ignore"):
        shares = _distribution(source, columns, times, tests, product)(rows)[:, 0]
    if (broken := ~np.isfinite(shares).all(axis=1)).any():
        theta = draws.row(int(broken.argmax()))
        raise RunError(f"A draw from {draws.source} gives no number. Check or remove it: {theta}")
    return np.maximum.accumulate(np.clip(shares, 0, 1), axis=1)


def _distribution(
    source: Source, columns: tuple[str, ...], times: Array, tests: Array, product: Product
) -> Distribution:
    """As a calibration has it. A fast path belongs to a form of the model; the general one needs no priors."""
    model, draws = source
    if extras_of(model).distribution is None:
        return Curves(model, columns, times, tests, 1)
    spread = float(np.clip(math.log(product.stress(0.84) / product.stress(0.16)) / 2, 0.05, 0.5))
    rate = draws.row(0).get(REFERENCE_RATE)
    setting = Setting(product.stress(0.5), spread, 1.0, 1.0, reference_rate=rate, strength_laws=tuple(LAWS))
    form = min(forms_of(model, setting, {}), key=lambda each: len(set(each.columns) ^ set(columns)))
    form.columns = columns  # draws may have more or fewer breakpoints than the form
    return form.distribution(times, tests)


def cells(sources: Sequence[Source], group: Group, product: Product) -> list[Array]:
    """By model, the chance that a piece fails in each cell of time, over (draw, cell). The last is all later times."""
    edges = _edges(sources, group, product)
    return [np.diff(shares_failed(each, group, edges, product), prepend=0.0, append=1.0) for each in sources]


def _edges(sources: Sequence[Source], group: Group, product: Product) -> Array:
    times = np.concatenate([_sample(source, group, 12, 120) for source in sources])
    edges, end = np.quantile(times, _EDGES, method="inverted_cdf"), min(group.hold, group.until)
    if not product.is_slow(group) and math.isfinite(product.cut):  # a fit to the lower tail ignores higher strengths
        reached = group.rate * np.where(edges > end, edges - end, np.minimum(edges, group.load / group.rate))
        edges = edges[reached <= max(product.cut, group.load if math.isfinite(group.load) else 0.0)]
        edges = np.r_[edges, product.cut / group.rate] if math.isinf(group.load) else edges
    if math.isfinite(group.load):
        loaded, during = group.load / group.rate, end * _HOLD_EDGES
        edges = np.r_[edges, loaded, during[during > loaded]]
        if math.isfinite(group.inspect):
            edges = np.where(edges <= end, np.minimum(np.ceil(edges / group.inspect) * group.inspect, end), edges)
    edges = np.minimum(np.r_[edges, group.until], group.until)
    return np.unique(edges[np.isfinite(edges) & (edges > 0)])
