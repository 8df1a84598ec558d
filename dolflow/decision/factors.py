"""The φ that reaches a target β, and K_D = φ with DOL ÷ φ without, from each draw's own curves."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.special import ndtr

from dolflow.averaging.cells import beta_of
from dolflow.averaging.mixture import NEGLIGIBLE, Mixture
from dolflow.decision.row import COLUMNS, DRAWS_ERROR, Row, outside
from dolflow.estimate.beta_curves import ACCURACY, FINEST, REACH, BetaCurves
from dolflow.estimate.effort import density, standard_error
from dolflow.numerics import Array

_LEAST_SEEN = 6  # times the estimator's least p_F, which makes three failures for `crude`
_CONTINUED = 0.15  # error in β, for each unit of β that a curve is continued beyond its end
_BESIDE = 1e-3  # in ln φ; more than rounding moves a root
_NOWHERE = f"at any φ from {REACH[0]:g} to {REACH[1]:g}. Check the model, and that the scenario loads the member."


def draw_values(curves: BetaCurves, target: float, resolution: tuple[float, float]) -> dict[str, Array]:
    """Each draw's own answer."""
    x = curves.crossing(target)
    x = np.where(np.isfinite(x) & _resolved(target, resolution), x, np.nan)
    return {"phi": np.exp(x[:, 0]), "phi_no_dol": np.exp(x[:, 1])}


def design_row(mixture: Mixture, curves: BetaCurves, target: float) -> Row:
    """`curves` are over the mixture's draws, and (with DOL, without)."""
    if not _resolved(target, mixture.resolution):
        return _empty(f"β = {target:g} is near or beyond what the estimator resolves. Use more histories.")
    own = curves.crossing(target)
    within = np.clip(own, *np.log(REACH))
    if (lost := float(mixture.weight @ (own != within).any(axis=1))) > NEGLIGIBLE:
        return _empty(f"{lost:.1%} of the draws do not reach β = {target:g} {_NOWHERE}")
    with_dol, without = (_Mean(mixture, curves[:, case], target, within[:, case]) for case in (0, 1))
    predictive = _root(
        lambda x: beta_of(mixture.mean(ndtr(-with_dol.betas(x))), mixture.resolution) - target, within[:, 0]
    )
    phi_band, k_d_band = mixture.band(within[:, 0]), mixture.band(within[:, 0] - within[:, 1])
    logs = {
        "phi": _snapped(with_dol.log_phi, phi_band),
        "phi_lower": phi_band[0],
        "phi_upper": phi_band[1],
        "k_d": _snapped(with_dol.log_phi - without.log_phi, k_d_band),
        "k_d_lower": k_d_band[0],
        "k_d_upper": k_d_band[1],
        "phi_predictive": _snapped(predictive, phi_band),
        "phi_no_dol": without.log_phi,
    }
    values = {name: float(np.exp(value)) for name, value in logs.items()}
    values["phi_se"] = values["phi"] * float(standard_error(with_dol.shifts))
    values["k_d_se"] = values["k_d"] * float(standard_error(with_dol.shifts - without.shifts))
    values["beta_tolerance"] = with_dol.tolerance
    notes = [*outside(values), *_held(with_dol, without)]
    if np.isnan(list(values.values())).any():
        notes.append(f"A few draws keep a mean from reaching β = {target:g} {_NOWHERE}")
    return {**values, "note": " ".join(notes), DRAWS_ERROR: _draws_error(mixture, with_dol.curves, predictive)}


def _draws_error(mixture: Mixture, curves: BetaCurves, log_phi: float) -> float:
    """Of the predictive φ: the sampling error of the mean p_F there, over that mean's slope."""
    beta, slopes = curves.at(log_phi)
    slope = max(float(mixture.mean(density(beta) * slopes)), 1e-300)
    return float(np.exp(log_phi) * mixture.sampling_error(ndtr(-beta)) / slope)


class _Mean:
    """Where the posterior mean of β meets a target, in one case. `own` is where each draw meets it."""

    def __init__(self, mixture: Mixture, curves: BetaCurves, target: float, own: Array) -> None:
        self.curves = curves
        self.limits = beta_of(np.array([1.0, 0.0]), mixture.resolution)
        self.log_phi = _root(lambda x: mixture.mean(self.betas(x)) - target, own)
        beta, slopes = curves.at(self.log_phi)
        free = (self.limits[0] + 1e-3 < beta) & (beta < self.limits[1] - 1e-3)
        slope = max(float(mixture.mean(slopes * free)), 1e-12)
        deviation = mixture.mean(curves.deviation_at(beta) * free[:, None])
        self.held = float(mixture.mean(~free))  # the share of draws at the estimator's limits
        self.shifts = deviation / slope  # how far each replicate would move ln φ
        interpolation = ACCURACY + FINEST * slope + _CONTINUED * mixture.mean(curves.beyond(beta))
        self.tolerance = float(3 * standard_error(deviation) + interpolation)

    def betas(self, log_phi: float) -> Array:
        return np.clip(self.curves.at(log_phi)[0], *self.limits)


def _resolved(target: float, resolution: tuple[float, float]) -> bool:
    return bool(ndtr(-target) >= _LEAST_SEEN * resolution[0])


def _root(excess: Callable[[float], Array], own: Array) -> float:
    """Of a falling function of ln φ. It is sought first among the draws' `own` roots, where that of a mean lies."""
    from scipy.optimize import brentq  # slow to import, and a driver with workers needs none of it

    excess, reach = cache(excess), np.log(REACH)
    for low, high in (np.clip([own.min() - _BESIDE, own.max() + _BESIDE], *reach), reach):
        if low < high and excess(low) >= 0 >= excess(high):
            return float(brentq(excess, low, high, xtol=1e-12))
    return np.nan


def _snapped(value: float, band: Array) -> float:
    """Rounding must not put a value outside an interval of no width, such as a single draw has."""
    inside = float(np.clip(value, *band))
    return inside if abs(inside - value) < 1e-8 else value


def _empty(note: str) -> Row:
    return {**dict.fromkeys(COLUMNS, np.nan), "note": note, DRAWS_ERROR: np.nan}


def _held(*cases: _Mean) -> Iterator[str]:
    if (share := max(case.held for case in cases)) > NEGLIGIBLE:
        low, high = cases[0].limits
        yield (
            f"At φ with or without DOL, {share:.1%} of the draws lie beyond what the estimator resolves, and count "
            f"as β = {high:.2f} or {low:.2f} in the mean. The intervals do not rest on that."
        )
