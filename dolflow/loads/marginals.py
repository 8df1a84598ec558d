"""The size of one load event as a function of a standard normal value.

Each distribution is tabulated once. That is faster than its quantile function, and it turns a product
such as ground snow × roof factor into one variable that the estimator can steer.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, log_ndtr, ndtr, ndtri, ndtri_exp

from dolflow.loads.kernels import interpolate
from dolflow.numerics import Array

_FIRST, _PER_UNIT = -7.0, 256.0
_SCORES = np.arange(_FIRST, 12.0, 1 / _PER_UNIT)
_EXPONENTS = (-300.0, 6.0)  # of a hazard. Beyond them no tabulated score changes, and exp underflows slowly.


def size(table: Array, z: Array) -> Array:
    return interpolate(np.ravel(z), _FIRST, _PER_UNIT, table).reshape(np.shape(z))


def split_table(table: Array, events: int) -> Array:
    """For each of several independent events, such that their largest follows `table`."""
    if events == 1:
        return table
    return np.interp(ndtri_exp(events * log_ndtr(_SCORES)), _SCORES, table, left=0.0)


def lognormal(z: Array, mean: float, cov: float) -> Array:
    sigma = math.sqrt(math.log1p(cov**2))
    return mean * np.exp(sigma * z - sigma**2 / 2)


@lru_cache(maxsize=32)
def gamma_table(shape: float, scale: float) -> Array:
    low, high = gammaincinv(shape, ndtr(_SCORES)), gammainccinv(shape, ndtr(-_SCORES))
    return scale * np.where(_SCORES < 0, low, high)


@lru_cache(maxsize=32)
def gumbel_table(mode: float, scale: float, power: int, factor_mean: float, factor_cov: float) -> Array:
    """For max(G, 0)^power × F, with G a Gumbel variable and F an independent lognormal one."""

    def gumbel(z: Array) -> Array:
        return np.maximum(mode - scale * np.log(-log_ndtr(z)), 0.0) ** power

    def hazard(value: Array, divisor: Array) -> Array:
        exponent = mode / scale - np.outer(value ** (1 / power) / scale, divisor ** (-1 / power))
        return np.exp(np.clip(exponent, *_EXPONENTS, out=exponent), out=exponent)

    if factor_cov == 0:
        return factor_mean * gumbel(_SCORES)
    sigma = math.sqrt(math.log1p(factor_cov**2))
    if sigma < 2 * power * scale / max(mode, scale):
        return _product(lambda z: lognormal(z, factor_mean, factor_cov), gumbel, hazard)

    def factor_hazard(value: Array, divisor: Array) -> Array:
        return -log_ndtr(np.subtract.outer(np.log(value / factor_mean) + sigma**2 / 2, np.log(divisor)) / sigma)

    return _product(gumbel, lambda z: lognormal(z, factor_mean, factor_cov), factor_hazard)


def _scores(hazards: Array, weights: Array) -> Array:
    """The normal score of each row's mean F, from whichever tail is smaller."""
    above = np.einsum("vn,n->v", -np.expm1(-hazards), weights)
    scores, low = -ndtri(np.minimum(above, 1.0)), above > 0.5
    scores[low] = ndtri(np.einsum("vn,n->v", np.exp(-hazards[low]), weights))
    return scores


def _product(
    narrow: Callable[[Array], Array], wide: Callable[[Array], Array], hazard: Callable[[Array, Array], Array]
) -> Array:
    """Tabulate a product by quadrature over its narrower factor.

    `hazard` is −log F of the wider one at each quotient, over (value, divisor).
    """
    nodes = np.arange(-8.0, 13.0, 0.125)
    weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    top, middle = (float(np.prod([part(np.array(z)) for part in (narrow, wide)])) for z in (12.5, 5.0))
    if top <= 0:
        return np.zeros_like(_SCORES)
    values = np.geomspace(max(middle, top * 1e-3) * 1e-5, top, 3000)
    divisors, parts = np.maximum(narrow(nodes), 1e-200), np.array_split(values, 30)  # each fits in the cache
    scores = np.concatenate([_scores(hazard(part, divisors), weights) for part in parts])
    known = np.isfinite(scores)
    table = np.exp(np.interp(_SCORES, np.maximum.accumulate(scores[known]), np.log(values[known])))
    return np.where(scores[known][0] > _SCORES, 0.0, table)
