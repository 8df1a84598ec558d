"""Design values from the tabulated φ alone: for a store without curves, or a target outside their span."""

import numpy as np

from dolflow.averaging.cells import beta_of
from dolflow.averaging.mixture import Mixture
from dolflow.decision.crossing import Crossing, crossing, range_to_run
from dolflow.decision.row import DRAWS_ERROR, Row, outside
from dolflow.estimate.effort import density, standard_error
from dolflow.numerics import Array

_TOLERABLE = 0.005  # how far draws outside the grid may be able to move an end of K_D's interval


def _phi(log_phi: float) -> float:
    return float(np.exp(log_phi)) if np.isfinite(log_phi) else np.nan


def _band(mixture: Mixture, values: Array, tolerance: float = 0.0) -> Array:
    """The credible interval, with NaN for an end that the unknown (NaN) values could move."""
    low, high = (mixture.band(np.where(np.isnan(values), fill, values)) for fill in (-np.inf, np.inf))
    with np.errstate(invalid="ignore"):
        return np.where(high - low <= tolerance, (low + high) / 2, np.nan)


def draw_values(mixture: Mixture, phis: Array, life: int, target: float) -> dict[str, Array]:
    """Each draw's own answer, or NaN."""
    beta, unresolved = mixture.beta[..., life], mixture.unresolved[..., life]
    found = [crossing(np.log(phis), beta[:, case], unresolved[:, case], target) for case in (0, 1)]
    phi, phi_no_dol = (np.where(np.isfinite(each.log_phi), np.exp(each.log_phi), np.nan) for each in found)
    return {"phi": phi, "phi_no_dol": phi_no_dol}


def design_row(mixture: Mixture, phis: Array, life: int, target: float) -> Row:
    x = np.log(phis)
    beta, unresolved = mixture.beta[..., life], mixture.unresolved[..., life]
    # A mean over draws is a bound, not a value, once unresolved draws carry weight that could show in it.
    bounded = (mixture.mean(unresolved) > 1e-3).astype(float)
    mean = crossing(x, mixture.mean(beta), bounded, target)
    p = mixture.mean(mixture.p)[:1, :, life]
    predictive = crossing(x, mixture.predictive[:1, :, life], (p < mixture.resolution[0]).astype(float), target)
    with_dol, without = (crossing(x, beta[:, case], unresolved[:, case], target).log_phi for case in (0, 1))
    both = np.isfinite(with_dol) & np.isfinite(without)
    ratios = np.where(both, np.exp(np.where(both, with_dol, 0) - np.where(both, without, 0)), np.nan)
    phi_band, k_d_band = np.exp(_band(mixture, with_dol)), _band(mixture, ratios, _TOLERABLE)
    phi, phi_no_dol = map(_phi, mean.log_phi)
    shifts = _shifts(mixture, x, life, mean)
    values = {
        "phi": phi,
        "phi_lower": phi_band[0],
        "phi_upper": phi_band[1],
        "k_d": phi / phi_no_dol,
        "k_d_lower": k_d_band[0],
        "k_d_upper": k_d_band[1],
        "phi_predictive": _phi(predictive.log_phi[0]),
        "phi_no_dol": phi_no_dol,
        "phi_se": phi * standard_error(shifts[0]),
        "k_d_se": phi / phi_no_dol * standard_error(shifts[0] - shifts[1]),
        "beta_tolerance": 3 * standard_error(shifts[0]) * mean.slope[0] + mean.error[0],
    }
    values = {name: float(value) for name, value in values.items()}
    notes = list(outside(values))
    if np.isnan(list(values.values())).any():
        notes.append(_why_missing(mixture, beta, x, target, bool(np.isinf(mean.log_phi[0]))))
    in_beta = mixture.sampling_error(mixture.p[:, 0, :, life]) / density(mixture.predictive[0, :, life])
    error = values["phi_predictive"] * np.interp(predictive.log_phi[0], x, in_beta) / predictive.slope[0]
    return {**values, "note": " ".join(notes), DRAWS_ERROR: float(error)}


def _shifts(mixture: Mixture, x: Array, life: int, mean: Crossing) -> Array:
    """How far each replicate would move ln φ, over (case, replicate)."""
    deviations = mixture.beta_deviation[:, :, life]
    at_crossing = [[np.interp(mean.log_phi[case], x, curve) for curve in deviations[case].T] for case in (0, 1)]
    return np.array(at_crossing) / mean.slope[:, None]


def _why_missing(mixture: Mixture, beta: Array, x: Array, target: float, mean_outside: bool) -> str:
    curves = beta[mixture.counted].reshape(-1, len(x))
    spanned = len(x) > 1 and ((curves[:, 0] >= target) & (curves[:, -1] <= target)).all()
    if spanned or target >= beta_of(np.zeros(()), mixture.resolution):
        return f"β = {target:g} is near or beyond what the estimator resolves. Use more histories or a finer step in φ."
    start, stop = range_to_run(x, curves, target)
    which = "" if mean_outside else " for some draws, or without DOL"
    return f"β = {target:g} is outside the computed range of φ{which}. Run φ from {start:g} to {stop:g}."
