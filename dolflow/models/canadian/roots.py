"""The Canadian model's failure probability given a history, with the effect a integrated out.

The critical a is found at three values of φ per panel and interpolated between them.
docs/method.md gives the two approximations and their measured error.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.search import Pieces, Segments, critical_u, log_unit_rate
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log, normal_cdf
from dolflow.numerics.lanes import Lanes, floor, fma, load, maximum, minimum, some, total
from dolflow.units import STANDARD_RATE

_CELL = 0.04  # width of a root's grid cell, in standard deviations of log a
_BEND = 0.2  # second difference of the score across a panel beyond which each φ gets its own root
_FIRST_PHI, _PANEL = 0.5, math.log(3.0)  # panels are …, [0.5, 1.5], [1.5, 4.5], …


@inline
def _tilt(z: Lanes, share: float) -> tuple[Lanes, Lanes]:
    """Move normal values towards failure, by their effect's share of the scatter. Gives the log weight too."""
    spread = 1 + 0.4 * abs(share)
    moved = fma(z, spread, -2.0 * share)
    return moved, fma(z * z - moved * moved, 0.5, math.log(spread))


@inline
def _shares(mu: Array, sigma: Array) -> tuple[float, float]:
    """The correlations of log strength with the effects σ0 and b."""
    b = math.exp(mu[1])
    of_threshold = sigma[4] * 0.5 * (1 + 1 / (1 + math.exp(-mu[4])))
    of_b = -sigma[1] * (math.log(STANDARD_RATE * (b + 1)) + mu[0] - 1) / (b + 1)
    scatter = math.sqrt(sigma[0] ** 2 + of_threshold**2 + of_b**2)
    return of_threshold / scatter, of_b / scatter


@inline
def _score(u: Lanes, pieces: Pieces, mu: Array, sigma: Array) -> Lanes:
    """Φ of this is the share of pieces weaker than u."""
    return (u + mu[0] - log_unit_rate(u, pieces) / pieces.b) * (1 / sigma[0])


@inline
def _parabola(t: float, low: Lanes, middle: Lanes, high: Lanes) -> Lanes:
    return fma(low, 0.5 * t * (t - 1), fma(middle, 1 - t * t, high * (0.5 * t * (t + 1))))


@inline
def _bent(low: Lanes, middle: Lanes, high: Lanes) -> bool:
    bend = low + high - middle * 2.0
    return some(maximum(bend, 0.0 - bend) > _BEND)


@kernel
def probabilities(
    mu: Array,
    sigma: Array,
    others: NDArray[np.float32],
    level: NDArray[np.float32],
    duration: NDArray[np.float32],
    peak: Array,
    phis: Array,
) -> Array:
    """Over (with and without DOL, φ, history), each the mean over a history's 16 pieces."""
    out = np.zeros((2, len(phis), len(level)))
    position = np.log(phis / _FIRST_PHI) / _PANEL
    panels = np.where(np.abs(position - 1) < 1e-9, 0.0, np.floor(position + 1e-9))
    half, step = 0.5 * _PANEL, max(_CELL * sigma[0], 1e-5)
    of_threshold, of_b = _shares(mu, sigma)
    high, cut = np.empty((level.shape[1] + 1, 2), np.float32), np.empty(1, np.float32)
    count = np.zeros(1, np.int64)
    for h in range(len(level)):
        if peak[h] <= 0:
            continue
        z_threshold, log_weight = _tilt(load(others[h], 0), of_threshold)
        z_b, more = _tilt(load(others[h], 2 * WIDTH), of_b)
        z_n, z_c = load(others[h], WIDTH), load(others[h], 3 * WIDTH)
        weight = exp(log_weight + more) * (1 / WIDTH)
        b = exp(minimum(fma(z_b, sigma[1], mu[1]), 10.0))
        n = exp(minimum(fma(z_n, sigma[3], mu[3]), 10.0))
        odds = exp(fma(z_threshold, sigma[4], mu[4]))
        pieces = Pieces(b, n, n * fma(z_c, sigma[2], mu[2]), odds, log((b + 1.0) * STANDARD_RATE))
        cut[0] = np.inf
        history = Segments(level[h], duration[h], high, cut, count)
        # A grid offset that is unrelated to the root makes the rounding error zero on average.
        dither = z_c * 97.0 - floor(z_c * 97.0)
        i = 0
        while i < len(phis):
            panel = panels[i]
            centre = _FIRST_PHI * math.exp((panel + 0.5) * _PANEL)
            short = math.log(centre * peak[h]) - log(odds + 1.0)
            s0, s1, s2 = (
                _score(short - half, pieces, mu, sigma),
                _score(short, pieces, mu, sigma),
                _score(short + half, pieces, mu, sigma),
            )
            guess = math.log(centre * peak[h]) - log(odds + exp(-12.0 / b))
            u1 = critical_u(fma(dither, step, guess), step, max(1.0, np.floor(0.05 / step)), centre, pieces, history)
            u0 = critical_u(u1 + (0.5 * step - half), step, 1.0, centre * math.exp(-half), pieces, history)
            u2 = critical_u(u1 * 2.0 - u0 + 0.5 * step, step, 1.0, centre * math.exp(half), pieces, history)
            d0, d1, d2 = _score(u0, pieces, mu, sigma), _score(u1, pieces, mu, sigma), _score(u2, pieces, mu, sigma)
            bent = _bent(d0, d1, d2) or _bent(s0, s1, s2)
            while i < len(phis) and panels[i] == panel:
                t = 2 * (position[i] - panel) - 1
                if bent:
                    u = critical_u(_parabola(t, u0, u1, u2) + 0.5 * step, step, 1.0, phis[i], pieces, history)
                    with_dol, no_dol = _score(u, pieces, mu, sigma), _score(short + t * half, pieces, mu, sigma)
                else:
                    with_dol, no_dol = _parabola(t, d0, d1, d2), _parabola(t, s0, s1, s2)
                out[0, i, h] = total(normal_cdf(with_dol) * weight)
                out[1, i, h] = total(normal_cdf(no_dol) * weight)
                i += 1
    return out
