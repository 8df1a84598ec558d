"""Each draw's β against ln φ, held as the ln φ at which β has each of a fixed set of levels.

So the size does not depend on how steep a curve is or where it lies, and a factor on the load is a shift.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics import Array

STEP = 1 / 16
LEVELS = np.arange(-3.5, 7.5 + STEP, STEP)  # all that any estimator resolves
ERROR_LEVELS = np.array([1.0, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0])
SPAN = (0.0, 5.5)  # every curve is followed at least this far in β …
REACH = (1e-5, 1e5)  # … unless that would take φ beyond these
ACCURACY = 0.004  # in β, of interpolating within SPAN …
FINEST = 1e-4  # … unless that would take knots closer than this in ln φ
_END = 8  # levels from which the slope at a curve's end is taken


def over_life(yearly: Array, years: float) -> Array:
    """The β over `years` of a member that has the β `yearly` in each of them, given that it survived so far."""
    from scipy.special import log_ndtr, ndtri_exp

    return ndtri_exp(years * log_ndtr(yearly))


def _take(values: np.ndarray, index: np.ndarray) -> Array:
    """One value along the last axis."""
    return np.take_along_axis(values, index[..., None], axis=-1)[..., 0]


@dataclass(frozen=True)
class BetaCurves:
    """Any leading axes, as (draw, case). `log_phi` falls along its last.

    It is NaN where a curve was not followed, and infinite at a level that no φ within REACH gives.
    """

    log_phi: NDArray[np.float32]  # over (…, level)
    deviation: NDArray[np.float32]  # of each replicate's β from the estimate, over (…, error level, replicate)

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> "BetaCurves":
        return BetaCurves(self.log_phi[index], self.deviation[index])

    def crossing(self, target: float) -> Array:
        """Each curve's ln φ at β = `target`."""
        below, share = divmod((target - LEVELS[0]) / STEP, 1)
        first, second = (self.log_phi[..., int(below) + k].astype(float) for k in (0, share > 0))
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(first + second), first + share * (second - first), first + second)

    def at(self, log_phi: float | Array) -> tuple[Array, Array]:
        """Each curve's β, and |dβ / d ln φ|. β is held at the first and last level that a curve reaches."""
        x, curves = np.asarray(log_phi, float), self.continued
        below = np.clip((curves >= x[..., None]).sum(axis=-1) - 1, 0, len(LEVELS) - 2)
        right, left = _take(curves, below).astype(float), _take(curves, below + 1).astype(float)
        with np.errstate(invalid="ignore"):
            slope = np.nan_to_num(STEP / np.maximum(right - left, 1e-9))
            rise = np.where(right == np.inf, STEP, np.nan_to_num((right - x) * slope))
        return LEVELS[below] + np.clip(rise, 0, STEP), np.where((left <= x) & (x <= right), slope, 0.0)

    def yearly(self, years: float) -> "BetaCurves":
        """The curves of the mean year: 1 − p_F over the life is the year's to the power `years`."""
        life = over_life(LEVELS, years)
        below, share = np.divmod((np.clip(life, LEVELS[0], LEVELS[-2]) - LEVELS[0]) / STEP, 1)
        first, second = (self.log_phi[..., below.astype(int) + k] for k in (0, 1))
        with np.errstate(invalid="ignore"):
            log_phi = np.where(np.isfinite(first + second), first + share * (second - first), first + second)
        log_phi[..., (life < LEVELS[0]) | (life > LEVELS[-2])] = np.nan
        at = np.maximum(over_life(ERROR_LEVELS, years), LEVELS[0])
        slope = (over_life(ERROR_LEVELS + STEP, years) - over_life(ERROR_LEVELS - STEP, years)) / (2 * STEP)
        deviation = np.stack([self.deviation_at(beta) / k for beta, k in zip(at, slope, strict=True)], axis=-2)
        return BetaCurves(log_phi.astype(np.float32), deviation.astype(np.float32))

    def deviation_at(self, beta: Array) -> Array:
        """Over (…, replicate), where each curve has its own `beta`."""
        position = np.interp(beta, ERROR_LEVELS, np.arange(len(ERROR_LEVELS)))
        shares = np.maximum(1 - abs(position[..., None] - np.arange(len(ERROR_LEVELS))), 0)
        return np.einsum("...l,...lr->...r", shares, self.deviation)

    def beyond(self, beta: Array) -> Array:
        """How far each `beta` lies outside the levels to which its curve was followed."""
        first, last = self._ends
        return np.maximum(np.maximum(LEVELS[first] - beta, beta - LEVELS[last]), 0)

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        known = ~np.isnan(self.log_phi)
        return known.argmax(axis=-1), len(LEVELS) - 1 - known[..., ::-1].argmax(axis=-1)

    @cached_property
    def continued(self) -> NDArray[np.float32]:
        """Straight on from each end. Only a mean over draws that differ widely gets there."""
        curves, index = self.log_phi.copy(), np.arange(len(LEVELS))
        for end, inward in zip(self._ends, (_END, -_END), strict=True):
            steps, start = (index - end[..., None]) / inward, _take(self.log_phi, end)[..., None]
            with np.errstate(invalid="ignore"):
                line = start + steps * (_take(self.log_phi, end + inward)[..., None] - start)
            np.copyto(curves, line, where=steps < 0, casting="same_kind")
        return curves
