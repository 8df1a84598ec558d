"""A damage model and a load of one's own. `study.toml` names them, and dolflow sends them to the workers."""

import math
from typing import ClassVar

import numba
import numpy as np

import dolflow

RATE = 2678.2  # the standard ramp, MPa/h


@numba.njit(nogil=True)
def damaged(strength, b, c, sigma0, level, duration):
    failed = np.zeros(len(strength), np.bool_)
    for i, own in enumerate(strength):
        # The standard ramp must break the piece at its strength, which fixes a. c plays no part in a minute.
        peak_rate = RATE * (b + 1) / (own * (1 - sigma0))  # a (1 − σ0)^b
        alpha = 0.0
        for j in range(level.shape[1]):
            excess = level[i, j] / own - sigma0
            if excess > 0 and alpha < 1:
                alpha += (alpha + peak_rate * (excess / (1 - sigma0)) ** b / c) * math.expm1(
                    min(c * duration[i, j], 700.0)
                )
        failed[i] = alpha >= 1
    return failed


class BarrettFoschi(dolflow.DamageModel):
    """dα/dt = a (σ − σ0)^b + c α while the stress ratio σ is above σ0, with lognormal strength."""

    label = "Barrett-Foschi"
    parameters = ("median", "w", "b", "c", "sigma0")
    priors: ClassVar = {  # only `calibrate` needs them
        "median": dolflow.Prior("lognormal", 5, 150),
        "w": dolflow.Prior("lognormal", 0.05, 1),
        "b": dolflow.Prior("lognormal", 10, 100),
        "c": dolflow.Prior("lognormal", 1e-6, 0.1),
        "sigma0": dolflow.Prior("logit-normal", 0.12, 0.88),
    }

    def fails(self, theta, pieces, stress):
        strength = theta["median"] * np.exp(theta["w"] * pieces[:, 0])
        with_dol = damaged(strength, theta["b"], theta["c"], theta["sigma0"], stress.level, stress.duration)
        return with_dol, stress.peak > strength

    def check(self, theta):
        return None if min(theta.values()) > 0 and theta["sigma0"] < 1 else "all must be positive, and sigma0 below 1."


class Storage(dolflow.Load):
    """A store room whose lognormal load changes at fixed intervals."""

    def __init__(self, months=3):
        self.period = months * 730

    def simulate(self, hours, noise):
        z = noise.normals(math.ceil(hours / self.period))
        return dolflow.Histories(0.35 * np.exp(0.3 * z), self.period)
