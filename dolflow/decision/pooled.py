"""The one φ that best meets a target over many scenarios: that of least Σ w (β − target)².

The sums Σ w β and Σ w β² on a fixed grid of φ hold that penalty for every target, so scenarios are added one
at a time and not kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.averaging.cells import beta_of
from dolflow.averaging.mixture import NEGLIGIBLE, Mixture, band
from dolflow.estimate.beta_curves import LEVELS, BetaCurves
from dolflow.numerics import Array

_STEP = 0.05
GRID = np.arange(-80, 41) * _STEP  # ln φ, for φ from 0.02 to 7.4
_WINDOW = np.arange(-2, 3)  # grid points through which the penalty is a quartic, near its least
_QUARTIC = np.linalg.inv(np.vander(_WINDOW, increasing=True))
_SLIGHT = 1e-9  # the weight of a draw that can move no quantile


class Betas(NamedTuple):
    """One scenario's β on the grid."""

    values: NDArray[np.float32]  # over (the posterior mean and then each draw, case, grid)
    weight: Array  # of those draws


def betas_on_grid(mixture: Mixture, curves: BetaCurves, share: float = 1.0) -> Betas:
    """With DOL, the member gets only `share` of the φ that is sought."""
    kept = mixture.weight > _SLIGHT
    shifted = curves.continued[kept, :, ::-1] - np.log([[share], [1.0]])
    rising = np.clip(shifted, -1e3, 1e3).reshape(-1, len(LEVELS))
    limits = beta_of(np.array([1.0, 0.0]), mixture.resolution)
    values = np.clip([np.interp(GRID, each, LEVELS[::-1]) for each in rising], *limits).reshape(-1, 2, len(GRID))
    mean = np.einsum("d,d...->...", mixture.weight[kept], values)
    return Betas(np.concatenate([mean[None], values]).astype(np.float32), mixture.weight[kept])


class Pool:
    def __init__(self, level: float) -> None:
        self._level = level
        self._sum = self._squares = self._draws = np.zeros(())
        self._means: list[Array] = []
        self._weights: list[float] = []

    def add(self, betas: Betas, weight: float) -> None:
        values = betas.values.astype(float)
        self._sum, self._squares = self._sum + weight * values, self._squares + weight * values**2
        self._draws = betas.weight
        self._means.append(values[0, 0].copy())
        self._weights.append(weight)

    def best(self, target: float) -> dict[str, float]:
        """As a row of the design table, with the β that the scenarios then have. NaN where φ is off the grid."""
        from scipy.interpolate import CubicSpline  # slow to import, and most studies pool nothing

        found = _least(self._squares - 2 * target * self._sum)
        mean, own = found[0], found[1:]
        known = np.isfinite(own).all(axis=1)
        phi_band = k_d_band = np.full(2, np.nan)
        if self._draws[~known].sum() <= NEGLIGIBLE:
            with_dol, without = own[known].T
            phi_band, k_d_band = (band(x, self._draws[known], self._level) for x in (with_dol, with_dol - without))
        logs = {"phi": mean[0], "phi_lower": phi_band[0], "phi_upper": phi_band[1], "phi_no_dol": mean[1]}
        logs |= {"k_d": mean[0] - mean[1], "k_d_lower": k_d_band[0], "k_d_upper": k_d_band[1]}
        weights = np.array(self._weights)
        betas = np.array(self._means) @ CubicSpline(GRID, np.eye(len(GRID)))(mean[0])
        counted = betas[weights > 0] if weights.any() else betas
        return {name: float(np.exp(value)) for name, value in logs.items()} | {
            "beta_least": float(counted.min()),
            "beta_greatest": float(counted.max()),
        }


def _least(penalty: Array) -> Array:
    """The ln φ of the least value along the last axis, or NaN at the grid's ends."""
    nearest = penalty.argmin(axis=-1)
    centre = np.clip(nearest, 2, len(GRID) - 3)
    _, a, b, c, d = np.moveaxis(np.take_along_axis(penalty, centre[..., None] + _WINDOW, axis=-1) @ _QUARTIC.T, -1, 0)
    t = np.zeros(nearest.shape)
    for _ in range(5):
        slope, bend = a + t * (2 * b + t * (3 * c + t * 4 * d)), 2 * b + t * (6 * c + t * 12 * d)
        t = np.clip(t - slope / np.maximum(bend, 1e-300), -1, 1)
    return np.where(nearest == centre, GRID[centre] + t * _STEP, np.nan)
