"""dα/dt = exp(−A + B τ / τ_s), with τ_s = τ_M exp(w Z). Gerhards (1979)."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Failures, Theta, below_zero, implausible_strength
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR, LONGEST_LIFE, PSI_PER_MPA

_AUTHORS_MEDIAN_PSI = 6467.75
_LEAST_A = math.log(LONGEST_LIFE * HOURS_PER_YEAR)


class US(DamageModel):
    label = "US"
    parameters = ("A", "B", "w", "tau_M")
    _history_multiple = 2
    _headerless = ("A", "B", "w")
    _stresses = ("tau_M",)

    def check(self, theta: Theta) -> str | None:
        if problem := below_zero(theta, positive=self.parameters):
            return problem
        if theta["A"] <= _LEAST_A:
            return f"A is {theta['A']:g}. At or below {_LEAST_A:.1f}, a piece would fail with no load on it."
        if not 0.1 < theta["B"] / theta["A"] < 10:
            return (
                f"B is {theta['B']:g} and A is {theta['A']:g}, but the two are always of one size. Give B, not B/τ_M."
            )
        return implausible_strength(math.log(theta["tau_M"]), "Give tau_M in MPa, or head it 'tau_M (psi)'.")

    def fails(self, theta: Theta, pieces: Array, stress: Histories) -> Failures:
        from dolflow.models.us.kernels import damage

        strength = theta["tau_M"] * np.exp(theta["w"] * pieces[:, 0])
        alpha = damage(theta["A"], theta["B"], strength, stress.level, stress.duration)
        return alpha >= 1, stress.peak > strength

    def _from_headerless(self, columns: dict[str, Array]) -> dict[str, Array]:
        median = np.full_like(columns["A"], _AUTHORS_MEDIAN_PSI / PSI_PER_MPA)
        return columns | {"B": columns["B"] * _AUTHORS_MEDIAN_PSI, "tau_M": median}

    def _conditional(self, theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> Array:
        from dolflow.models.us.roots import probabilities

        ranked = stress._ranked
        a, b, w, median = (float(theta[name]) for name in self.parameters)
        return probabilities(a, b, w, median, ranked.level, ranked.hours, phis).astype(float)
