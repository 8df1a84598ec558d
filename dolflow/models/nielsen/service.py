"""The two estimators' fast paths."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories, kept
from dolflow.models.base import Theta, reference_rate
from dolflow.models.nielsen.kernels import failures
from dolflow.models.nielsen.likelihood import log_strength_for
from dolflow.models.nielsen.roots import log_strengths
from dolflow.models.nielsen.segments import EXPONENTS, Segments, thinned
from dolflow.models.nielsen.tables import table_of
from dolflow.models.strength import law_of
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import kernel
from dolflow.numerics.lanes import load, store
from dolflow.numerics.laws import law_cdf

_KNOT = 0.04  # in b log τ, between the ramps that are solved; straight lines then err by 3e-5 in log τ_s
_MOST_DRAWS = 1024  # whose roots are kept for one set of histories


@kept
def _solved(stress: Histories) -> tuple[dict[int, Segments], dict[tuple[float, float], Array]]:
    """Segments by exponent, and roots by draw: a curve is traced in several passes, which ask for the same ones."""
    return {}, {}


def _roots(table: Array, log_c: float, stress: Histories) -> tuple[Array, Array]:
    """Each history's critical log τ_s, and the log of its peak."""
    segments, roots = _solved(stress)
    exponent, key = max(each for each in EXPONENTS if each * table[0] <= 1), (log_c, table[0])
    if exponent not in segments:
        segments[exponent] = thinned(stress, exponent)
    if (found := roots.get(key)) is None:
        if len(roots) >= _MOST_DRAWS:
            roots.clear()
        found = roots[key] = log_strengths(table, log_c, segments[exponent])
    return found, segments[exponent].log_peak


@kernel
def _probabilities(
    table: Array,
    log_c: float,
    log_rate: float,
    w: float,
    log_median: float,
    weibull: bool,
    log_strength: Array,
    log_peak: Array,
    log_phis: Array,
) -> NDArray[np.float32]:
    # The knots are whole multiples of one step, so that a value does not depend on the other φ.
    per = table[0] / _KNOT
    first = math.floor((log_peak.min() + log_phis.min()) * per) - 1
    knots = np.empty(math.floor((log_peak.max() + log_phis.max()) * per) + 3 - first)
    for k in range(len(knots)):
        knots[k] = (log_strength_for(table, log_c, (first + k) / per, log_rate) - log_median) / w
    out = np.empty((2, len(log_phis), len(log_peak)), np.float32)
    for i in range(len(log_phis)):
        for j in range(len(log_peak)):
            out[0, i, j] = (log_strength[j] + log_phis[i] - log_median) * (1 / w)
        for j in range(len(log_peak)):
            place = (log_peak[j] + log_phis[i]) * per
            whole = np.floor(place)
            k = int(whole) - first
            out[1, i, j] = knots[k] + (place - whole) * (knots[k + 1] - knots[k])
    for at in range(0, out.size, WIDTH):
        store(out, at, law_cdf(load(out, at), weibull))
    return out


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.float32]:
    table, log_c, law = table_of(theta["b"]), math.log(theta["C"]), law_of(theta)
    strength = law.scale(theta), math.log(theta["tau_M"]), law.weibull
    roots = _roots(table, log_c, stress)
    return _probabilities(table, log_c, math.log(reference_rate(theta)), *strength, *roots, np.log(phis))


def crude(theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    table, strength = table_of(theta["b"]), law_of(theta).strengths(theta, pieces[:, 0])
    loads = stress.level, stress.duration, stress.peak
    return failures(table, float(theta["C"]), reference_rate(theta), strength, *loads, phis)
