"""Given pieces, followed forward in float64: through service loads, and through tests."""

import math

import numpy as np

from dolflow.models.nielsen.crack import after_hold, before_ramp, log_kappa, log_reserve, ramp_dose
from dolflow.numerics import Array
from dolflow.numerics.jit import inline, kernel


@inline
def _log_reserve_at(table: Array, residual: float, stress: float) -> float:
    """`residual` is R²."""
    margin = residual / stress**2 - 1
    return log_reserve(table, math.log(margin))[0] if margin > 0 else -math.inf


@kernel
def _held(table: Array, c: float, residual: float, share: float, hours: float) -> float:
    """R² after a segment, or 0. Stresses are shares of τ_s."""
    return after_hold(table, share, _log_reserve_at(table, residual, share), c * share**2 * hours)


@kernel
def failures(
    table: Array, c: float, rate: float, strength: Array, level: Array, duration: Array, peak: Array, phis: Array
) -> Array:
    """0 or 1, over (with and without DOL, φ, history)."""
    out = np.zeros((2, len(phis), len(level)))
    for i in range(len(level)):
        life = duration[i].sum()
        for k in range(len(phis)):
            scale = phis[k] / strength[i]
            top = scale * peak[i]
            if top <= 0:
                continue
            log_v = math.log(c * top**3 * strength[i] / rate)
            out[1, k, i] = before_ramp(table, log_v, -math.inf)[0] + 2 * math.log(top) > 0
            if _held(table, c, 1.0, top, life) > 0:  # most pieces would bear the peak all their life
                continue
            residual = 1.0
            for j in range(level.shape[1]):
                share = scale * level[i, j]
                if residual > 0 and share > 1e-30:
                    residual = _held(table, c, residual, share, duration[i, j])
            out[0, k, i] = residual == 0
    return out


@kernel
def _ramp_strength(table: Array, log_pace: float, residual: float) -> float:
    """The share s of τ_s at which a ramp breaks a piece. Its v is s³ times the pace."""
    log_share = start = math.log(residual) / 2
    for _ in range(40):
        log_ratio, by_v, _ = before_ramp(table, log_pace + 3 * log_share, -math.inf)
        step = (2 * (start - log_share) - log_ratio) / (2 + 3 * by_v)
        log_share += step
        if abs(step) < 1e-8:
            break
    return math.exp(log_share)


@kernel
def _log_reserve_loaded(table: Array, log_v: float, share: float) -> float:
    """Of a new piece that has survived a ramp up to this share of τ_s."""
    used = ramp_dose(table, log_v)[0]
    log_left = target = math.log(max(math.expm1(_log_reserve_at(table, 1.0, share) - used), 1e-300))
    if target == math.inf:  # the ramp did nothing
        return _log_reserve_at(table, 1.0, share)
    for _ in range(40):
        factor, _, slope = log_kappa(table, log_v, log_left)
        step = (target - log_left - factor) / (1 + slope)
        log_left += step
        if abs(step) < 1e-8:
            break
    return used + log_left


@kernel
def failure_times(table: Array, c: float, strength: Array, tests: Array) -> Array:
    out = np.empty(len(tests))
    for i in range(len(tests)):
        rate, load, hold = tests[i]
        share, ramp_hours = load / strength[i], strength[i] / rate
        log_pace = math.log(c * ramp_hours)
        out[i] = ramp_hours * _ramp_strength(table, log_pace, 1.0)
        if out[i] > load / rate:
            log_g = _log_reserve_loaded(table, log_pace + 3 * math.log(share), share)
            out[i] = load / rate + math.exp(log_g - math.log(c * share**2))
            if out[i] > hold:
                residual = after_hold(table, share, log_g, c * share**2 * max(hold - load / rate, 0.0))
                out[i] = hold + ramp_hours * _ramp_strength(table, log_pace, max(residual, share**2))
    return out
