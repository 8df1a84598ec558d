"""Importance sampling of the effects that fix a line, suited to each draw."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.lines import EFFECTS, Direction, lines_of, pieces_at
from dolflow.models.canadian.search import CELL, Group, critical_log_phi
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp
from dolflow.numerics.lanes import Lanes, fma, load, repeat, store, total

_PROBE = 3.5  # standard deviations by which each effect is moved to see how much it matters
_SHIFT, _SPREAD = 2.0, 1.3  # per unit of share; a compromise for β from 1 to 6
_SCORE = -2.5  # of the pieces that are probed


@kernel
def _mean_root(z: NDArray[np.float32], mu: Array, sigma: Array, along: Direction, group: Group, rate: float) -> float:
    pieces = pieces_at(_SCORE, lines_of(z, mu, sigma, along))
    step = repeat(max(CELL * along.scatter, 1e-5))
    return total(critical_log_phi(rate, step, repeat(0.0), pieces, group, 2)[0]) / WIDTH


@kernel
def shares_of(mu: Array, sigma: Array, along: Direction, group: Group, rate: float) -> Array:
    """Each effect's share in the direction of failure, with its sign, from probing one group of histories."""
    z = np.zeros((EFFECTS, WIDTH), np.float32)
    middle, shares, length = _mean_root(z, mu, sigma, along, group, rate), np.zeros(EFFECTS), along.scatter**2
    for k in range(EFFECTS):
        store(z, k * WIDTH, repeat(-_PROBE))
        down = middle - _mean_root(z, mu, sigma, along, group, rate)
        store(z, k * WIDTH, repeat(_PROBE))
        up = middle - _mean_root(z, mu, sigma, along, group, rate)
        store(z, k * WIDTH, repeat(0.0))
        shares[k] = math.copysign(max(down, up, 0.0), up - down) / _PROBE
        length += shares[k] ** 2
    for k in range(EFFECTS):
        shares[k] /= math.sqrt(length)
    return shares


@inline
def tilt(z: NDArray[np.float32], shares: Array, moved: NDArray[np.float32]) -> Lanes:
    """Move the effects towards failure, by their shares. Returns the importance weights."""
    exponent, factor = repeat(0.0), 1.0
    for k in range(EFFECTS):
        spread, before = 1 + _SPREAD * abs(shares[k]), load(z, k * WIDTH)
        after = fma(before, spread, _SHIFT * shares[k])
        store(moved, k * WIDTH, after)
        exponent, factor = exponent + before * before - after * after, factor * spread
    return exp(exponent * 0.5) * factor
