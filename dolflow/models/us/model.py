"""dα/dt = exp(−A + B τ / τ_s), with τ_s lognormal or Weibull about its median τ_M. Gerhards (1979)."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import (
    REFERENCE_RATE,
    DamageModel,
    Failures,
    Theta,
    below_zero,
    implausible_rate,
    implausible_strength,
)
from dolflow.models.extras import DrawsFile, Extras
from dolflow.models.strength import COLUMNS, ambiguous_law, law_columns, law_of
from dolflow.models.us.fit import USFit, distribution, failure_times
from dolflow.models.us.ramp import ramp_time
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR, LONGEST_LIFE, PSI_PER_MPA

_AUTHORS_MEDIAN_PSI = 6467.75
_LEAST_A = math.log(LONGEST_LIFE * HOURS_PER_YEAR)


def _required(found: Collection[str]) -> tuple[str, ...]:
    return ("A", "B", *law_columns(found), "tau_M")


def _from_headerless(columns: dict[str, Array]) -> dict[str, Array]:
    median = np.full_like(columns["A"], _AUTHORS_MEDIAN_PSI / PSI_PER_MPA)
    return columns | {"B": columns["B"] * _AUTHORS_MEDIAN_PSI, "tau_M": median}


def _conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.floating]:
    from dolflow.models.us.roots import conditional

    return conditional(theta, others, stress, phis)


class US(DamageModel):
    label = "US"
    parameters = ("A", "B", "w", "tau_M")
    extras = Extras(
        conditional=_conditional,
        failure_times=failure_times,
        distribution=distribution,
        reparametrisation=USFit,
        history_multiple=2,
        draws_file=DrawsFile(
            optional=(*COLUMNS[1:], REFERENCE_RATE),
            stresses=("tau_M",),
            rates=(REFERENCE_RATE,),
            required=_required,
            headerless=("A", "B", "w"),
            from_headerless=_from_headerless,
        ),
    )

    def check(self, theta: Theta) -> str | None:
        if problem := ambiguous_law(theta) or below_zero(theta, positive=(*self.parameters, *COLUMNS)):
            return problem
        if theta["A"] <= _LEAST_A:
            return f"A is {theta['A']:g}. At or below {_LEAST_A:.1f}, a piece would fail with no load on it."
        if not 0.1 < theta["B"] / theta["A"] < 10:
            return (
                f"B is {theta['B']:g} and A is {theta['A']:g}, but the two are always of one size. Give B, not B/τ_M."
            )
        log_median, remedy = math.log(theta["tau_M"]), "Give tau_M in MPa, or head it 'tau_M (psi)'."
        return implausible_strength(log_median, remedy) or implausible_rate(theta, log_median)

    def fails(self, theta: Theta, pieces: Array, stress: Histories) -> Failures:
        from dolflow.models.us.kernels import damage

        tau_s = law_of(theta).strengths(theta, pieces[:, 0])
        alpha = damage(theta["A"], theta["B"], tau_s, stress.level, stress.duration)
        rate = theta.get(REFERENCE_RATE)
        short_term = rate * ramp_time(theta["A"], theta["B"] / tau_s, rate) if rate else tau_s
        return alpha >= 1, stress.peak > short_term
