"""Where a φ-β curve meets a target. Nothing here extrapolates a result."""

from typing import NamedTuple

import numpy as np

from dolflow.numerics import Array

_UNSEEN_CURVATURE = 0.5  # half of |d²β / d(ln φ)²|, generously, for a grid too short to show it


class Crossing(NamedTuple):
    """All over the curves."""

    log_phi: Array  # −inf below the grid, +inf above it, NaN next to an unresolved cell
    slope: Array  # |dβ / d ln φ|
    error: Array  # bound on the interpolation's error in β


def crossing(log_phi: Array, beta: Array, unresolved: Array, target: float) -> Crossing:
    """For falling curves over (curve, φ), by local parabolas in ln φ, along which β is nearly straight."""
    rows = np.arange(len(beta))
    if len(log_phi) == 1:
        return Crossing(np.where(beta[:, 0] < target, -np.inf, np.inf), *np.full((2, len(beta)), np.nan))
    k = np.clip((beta >= target).sum(axis=1) - 1, 0, len(log_phi) - 2)
    left, width = log_phi[k], np.diff(log_phi)[k]
    secants = np.diff(beta, axis=1) / np.diff(log_phi)
    bends = np.full(beta.shape, np.nan)
    clean = (unresolved[:, :-2] + unresolved[:, 1:-1] + unresolved[:, 2:]) == 0
    bends[:, 1:-1] = np.where(clean, np.diff(secants, axis=1) / (log_phi[2:] - log_phi[:-2]), np.nan)
    near = np.ma.masked_invalid([bends[rows, k], bends[rows, k + 1]])
    bend, worst = near.mean(axis=0).filled(0.0), abs(near).max(axis=0).filled(_UNSEEN_CURVATURE)
    slope = np.maximum(-secants[rows, k], 1e-12)
    offset = np.zeros(len(beta))
    for _ in range(6):
        offset = np.clip((beta[rows, k] - target + bend * offset * (offset - width)) / slope, 0, width)
    found = np.where(unresolved[rows, k] + unresolved[rows, k + 1] > 0, np.nan, left + offset)
    found = np.where(beta[:, 0] < target, -np.inf, np.where(beta[:, -1] > target, np.inf, found))
    inside = np.where(np.isfinite(found), 1.0, np.nan)
    return Crossing(found, slope * inside, worst * offset * (width - offset) * inside)


def range_to_run(log_phi: Array, beta: Array, target: float) -> tuple[float, float]:
    """A range of φ that should hold the crossing of every curve."""
    slope = np.full(len(beta), 1.5)
    if len(log_phi) > 1:
        slope = np.maximum((beta[:, 0] - beta[:, -1]) / (log_phi[-1] - log_phi[0]), 1.0)
    short, spare = target - beta[:, 0], beta[:, -1] - target
    start, stop = np.exp(log_phi[[0, -1]])
    if short.max() > 0:
        start *= 0.9 * np.exp(-(short / slope).max())
    if spare.max() > 0:
        stop *= 1.1 * np.exp((spare / slope).max())
    step = 0.05 if start >= 0.05 else 0.005
    return max(np.floor(start / step + 1e-9) * step, step), np.ceil(stop / 0.05 - 1e-9) * 0.05
