"""Importance sampling of a Canadian piece's effects σ0, n, b and c, suited to each draw."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.search import EFFECTS, Segments, first_root, pieces_of, score
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp
from dolflow.numerics.lanes import Lanes, fma, load, repeat, store

_PROBE = 3.5  # standard deviations by which each effect is moved to see how much it matters
_SHIFT, _SPREAD = 2.2, 0.65  # per unit of share; a compromise for β from 1 to 6


@kernel
def shares_of(
    mu: Array, sigma: Array, level: NDArray[np.float32], duration: NDArray[np.float32], peak: Array, spare: Segments
) -> Array:
    """Each effect's share in the direction of failure, with its sign, from probing a few histories."""
    z, scores = np.zeros((EFFECTS, WIDTH), np.float32), np.zeros(WIDTH, np.float32)
    for k in range(EFFECTS):
        z[k, 2 * k], z[k, 2 * k + 1] = -_PROBE, _PROBE
    pieces, count = pieces_of(z, mu, sigma), 0
    for h in range(5, len(level), 37):
        if peak[h] > 0:
            history = Segments(level[h], duration[h], spare.high, spare.cut, spare.kept)
            u = first_root(1.0, peak[h], repeat(0.0), sigma, pieces, history)
            store(scores, 0, load(scores, 0) + score(u, pieces, mu, sigma))
            count += 1
    shares, length = np.zeros(EFFECTS), 1.0
    for k in range(EFFECTS):
        down, up = scores[2 * k] - scores[-1], scores[2 * k + 1] - scores[-1]
        shares[k] = math.copysign(max(down, up, 0.0), up - down) / (_PROBE * max(count, 1))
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
