"""The Canadian model's failure probability given a history, with the effect a integrated out.

The critical a is found at three values of φ per panel, or five where it bends, and interpolated between them.
docs/method.md gives the approximations and their tested bound.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import Theta, reference_rate
from dolflow.models.canadian.baseline import reference_root, reference_scores
from dolflow.models.canadian.parameters import moments
from dolflow.models.canadian.search import CELL, EFFECTS, Segments, first_root, next_root, pieces_of, score
from dolflow.models.canadian.tilt import shares_of, tilt
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import log, normal_cdf, size
from dolflow.numerics.lanes import Lanes, floor, fma, load, maximum, minimum, some, total, where
from dolflow.units import STANDARD_RATE

_FIRST_PHI, _PANEL = 0.1, math.log(81.0)  # panels are …, [0.1, 8.1], [8.1, 656], …; one holds lumber's whole curve
_BEND = 0.3  # second difference of the score beyond which a panel is halved, or a half gets a root at each φ
_SHEPPARD = math.sqrt(1 + CELL**2 / 12)  # rounding to a grid adds this much scatter to the score


@inline
def _panel(position: float) -> float:
    """The first panel keeps its upper end, so that φ from 0.1 to 8.1 needs no second one."""
    return 0.0 if abs(position - 1) < 1e-9 else np.floor(position + 1e-9)


@inline
def _parabola(t: float, low: Lanes, middle: Lanes, high: Lanes) -> Lanes:
    """Through rising values at t = −1, 0 and 1, and kept between the ends."""
    value = fma(low, 0.5 * t * (t - 1), fma(middle, 1 - t * t, high * (0.5 * t * (t + 1))))
    return minimum(maximum(value, low), high)


@inline
def _bent(low: Lanes, middle: Lanes, high: Lanes, limit: float) -> bool:
    """Scores rise with φ, so a piece that is sure to fail or to hold at the ends is so throughout."""
    bend = where(low > 4.5, 0.0, where(high < -9.0, 0.0, low + high - middle * 2.0))
    return some(size(bend) > limit)


@kernel
def probabilities(
    mu: Array,
    sigma: Array,
    others: NDArray[np.float32],
    level: NDArray[np.float32],
    duration: NDArray[np.float32],
    peak: Array,
    phis: Array,
    rate: float,  # of the short-term test
) -> Array:
    """Over (with and without DOL, φ, history), each the mean over a history's 16 pieces."""
    out = np.zeros((2, len(phis), len(level)))
    position, half = np.empty(len(phis)), 0.5 * _PANEL
    for i in range(len(phis)):
        position[i] = math.log(phis[i] / _FIRST_PHI) / _PANEL
    high, cut, count = np.empty((level.shape[1] + 1, 2), np.float32), np.empty(1, np.float32), np.zeros(1, np.int64)
    shares = shares_of(mu, sigma, level, duration, peak, Segments(level[0], duration[0], high, cut, count))
    z = np.empty((EFFECTS, WIDTH), np.float32)
    for h in range(len(level)):
        if peak[h] <= 0:
            continue
        weight = tilt(others[h], shares, z) * (1 / WIDTH)
        pieces, history = pieces_of(z, mu, sigma), Segments(level[h], duration[h], high, cut, count)
        dither = load(others[h], EFFECTS * WIDTH) * 97.0
        i = 0
        while i < len(phis):
            panel = _panel(position[i])
            centre = _FIRST_PHI * math.exp((panel + 0.5) * _PANEL)
            u1 = first_root(centre, peak[h], dither - floor(dither), sigma, pieces, history)
            u0 = next_root(centre * math.exp(-half), u1 - half, sigma, pieces, history)
            u2 = next_root(centre * math.exp(half), u1 * 2.0 - u0, sigma, pieces, history)
            left, middle, right, offset, reach = u0, u1, u2, 0.0, half
            while i < len(phis) and _panel(position[i]) == panel:
                if reach < half:  # the half that holds this φ
                    offset = reach if position[i] - panel >= 0.5 else -reach
                    left, right = (u1, u2) if offset > 0 else (u0, u1)
                    guess = _parabola(offset / half, u0, u1, u2)
                    middle = next_root(centre * math.exp(offset), guess, sigma, pieces, history)
                short = math.log(centre * peak[h]) + offset - log(pieces.odds + 1.0)
                d0, s0 = score(left, pieces, mu, sigma), score(short - reach, pieces, mu, sigma)
                d1, s1 = score(middle, pieces, mu, sigma), score(short, pieces, mu, sigma)
                d2, s2 = score(right, pieces, mu, sigma), score(short + reach, pieces, mu, sigma)
                bent = bent_no_dol = _bent(d0, d1, d2, _BEND) or _bent(s0, s1, s2, _BEND)
                if bent and reach == half:
                    reach = 0.5 * half
                    continue
                if rate != STANDARD_RATE:  # only after `bent`, so that no value with DOL depends on the rate
                    s0, s1, s2 = reference_scores(short, reach, rate, pieces, mu, sigma)
                    bent_no_dol = _bent(s0, s1, s2, _BEND / 10)  # these roots are cheap
                end = 0.5 if offset < 0 else 2.0
                while i < len(phis) and _panel(position[i]) == panel and position[i] - panel < end:
                    t = ((2 * (position[i] - panel) - 1) * half - offset) / reach
                    with_dol, no_dol = _parabola(t, d0, d1, d2), _parabola(t, s0, s1, s2)
                    if bent:
                        u = next_root(phis[i], _parabola(t, left, middle, right), sigma, pieces, history)
                        with_dol = score(u, pieces, mu, sigma)
                    if bent_no_dol:
                        no_dol = score(reference_root(short + t * reach, rate, pieces), pieces, mu, sigma)
                    out[0, i, h] = total(normal_cdf(with_dol * _SHEPPARD) * weight)
                    out[1, i, h] = total(normal_cdf(no_dol) * weight)
                    i += 1
    return out


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> Array:
    return probabilities(*moments(theta), others, *stress._single, stress.peak, phis, reference_rate(theta))
