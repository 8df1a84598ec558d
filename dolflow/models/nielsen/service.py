"""The two estimators' fast paths."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories, kept
from dolflow.models.base import Theta, reference_rate
from dolflow.models.nielsen.kernels import failures
from dolflow.models.nielsen.likelihood import log_strength_for
from dolflow.models.nielsen.roots import solve
from dolflow.models.nielsen.segments import EXPONENTS, Segments, thinned
from dolflow.models.nielsen.tables import table_of
from dolflow.models.strength import law_of
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import kernel
from dolflow.numerics.lanes import load, store
from dolflow.numerics.laws import law_cdf

_KNOT = 0.04  # in b log τ, between the ramps that are solved; straight lines then err by 3e-5 in log τ_s
_LATTICE = 0.25  # in the log margin that a constant load needs for a life of exp(_LOG_LIFE) hours, roughly
_LOG_LIFE = 10.0
_MOST_DRAWS = 1024  # whose roots are kept for one set of histories


class _Roots:
    """What is known of one set of histories."""

    def __init__(self) -> None:
        self.segments: dict[int, Segments] = {}  # by exponent
        self.starts: dict[tuple[int, int], NDArray[np.float32]] = {}  # by exponent and step of C
        self.found: dict[tuple[float, float], Array] = {}  # by draw: a curve is traced in several passes

    def of(self, table: Array, log_c: float, stress: Histories) -> tuple[Array, Array]:
        """Each history's critical log τ_s, and the log of its peak."""
        b = table[0]
        exponent = max(each for each in EXPONENTS if each * b <= 1)
        if exponent not in self.segments:
            self.segments[exponent] = thinned(stress, exponent)
        segments = self.segments[exponent]
        if (found := self.found.get((log_c, b))) is None:
            if len(self.found) >= _MOST_DRAWS:
                self.found.clear()
            found = self.found[log_c, b] = solve(table, log_c, segments, self._start(exponent, b, log_c))[1]
        return found, segments.log_peak

    def _start(self, exponent: int, b: float, log_c: float) -> NDArray[np.float32]:
        """From the nearest of a fixed lattice of draws, so that one pass mostly does, whichever draws came before."""
        step = round((log_c + _LOG_LIFE) / (1 / b + 1) / _LATTICE)
        if (exponent, step) not in self.starts:
            m, segments = 1.2 * exponent, self.segments[exponent]
            near = step * _LATTICE * (m + 1) - _LOG_LIFE
            self.starts[exponent, step] = solve(table_of(1 / m), near, segments, segments.log_hours)[0]
        return self.starts[exponent, step]


@kept
def _roots_of(stress: Histories) -> _Roots:
    return _Roots()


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
    slopes, count = knots[1:] - knots[:-1], len(log_peak)
    scores = (log_strength / w).astype(np.float32)
    out = np.empty((2, len(log_phis), count), np.float32)
    for i in range(len(log_phis)):
        shift, log_phi, no_dol = (log_phis[i] - log_median) / w, log_phis[i], out[1, i]
        for at in range(0, count, WIDTH):
            store(out, i * count + at, load(scores, at) + shift)
        for j in range(count):
            place = (log_peak[j] + log_phi) * per
            whole = np.floor(place)
            knot = np.uint32(whole - first)  # unsigned, so that numba does not test for an index from the end
            no_dol[j] = knots[knot] + (place - whole) * slopes[knot]
    for at in range(0, out.size, WIDTH):
        store(out, at, law_cdf(load(out, at), weibull))
    return out


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray:
    table, log_c, law = table_of(theta["b"]), math.log(theta["C"]), law_of(theta)
    strength = law.scale(theta), math.log(theta["tau_M"]), law.weibull
    roots = _roots_of(stress).of(table, log_c, stress)
    return _probabilities(table, log_c, math.log(reference_rate(theta)), *strength, *roots, np.log(phis))


def crude(theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    table, strength = table_of(theta["b"]), law_of(theta).strengths(theta, pieces[:, 0])
    loads = stress.level, stress.duration, stress.peak
    return failures(table, float(theta["C"]), reference_rate(theta), strength, *loads, phis)
