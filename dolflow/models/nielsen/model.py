"""dk/dt = C k s² (1/(k s²) − 1)^(−1/b), with s = τ/τ_s, until k s² = 1. Nielsen's crack in a viscoelastic material.

τ_s is the strength under an infinitely fast load, which no test measures. So short-term strength is always that
of a ramp: at the draws' reference rate, or else at the standard one.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import (
    REFERENCE_RATE,
    DamageModel,
    Theta,
    below_zero,
    implausible_rate,
    implausible_strength,
)
from dolflow.models.extras import DrawsFile, Extras, fails_from
from dolflow.models.nielsen.fit import NielsenFit, distribution, failure_times
from dolflow.models.nielsen.limits import LEAST_B, LEAST_SHARE, MOST_B
from dolflow.models.strength import COLUMNS, ambiguous_law, law_columns
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR

_SHORT_TERM = 1e-3  # hours at its top stress that do about as much as a ramp test


def _required(found: Collection[str]) -> tuple[str, ...]:
    return ("C", "b", *law_columns(found), "tau_M")


def _conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> Array:
    from dolflow.models.nielsen.service import conditional

    return conditional(theta, others, stress, phis)


def _crude(theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    from dolflow.models.nielsen.service import crude

    return crude(theta, pieces, stress, phis)


def _log_share_borne(theta: Theta, hours: float) -> float:
    """Of τ_s, for these hours. It errs a little high, but needs no kernel."""
    m = 1 / theta["b"]
    return -float(np.logaddexp(0.0, (math.log(theta["C"]) + math.log(m * hours)) / (m + 1))) / 2


class Nielsen(DamageModel):
    label = "Nielsen"
    parameters = ("C", "b", "w", "tau_M")
    extras = Extras(
        conditional=_conditional,
        crude=_crude,
        failure_times=failure_times,
        distribution=distribution,
        reparametrisation=NielsenFit,
        proved_by_load=True,
        draws_file=DrawsFile(
            optional=(*COLUMNS[1:], REFERENCE_RATE),
            stresses=("tau_M",),
            per_hour=("C",),
            rates=(REFERENCE_RATE,),
            required=_required,
        ),
    )
    fails = fails_from(_crude)

    def check(self, theta: Theta) -> str | None:
        if problem := ambiguous_law(theta) or below_zero(theta, positive=(*self.parameters, *COLUMNS)):
            return problem
        if not LEAST_B <= theta["b"] <= MOST_B:
            remedy = " Give the power of creep, not its inverse." * (theta["b"] > MOST_B)
            return f"b is {theta['b']:g}, and must lie between {LEAST_B:g} and {MOST_B:g}.{remedy}"
        if _log_share_borne(theta, HOURS_PER_YEAR) < math.log(LEAST_SHARE * 0.99):
            return (
                f"C is {theta['C']:g} and b is {theta['b']:g}, so a piece would not bear {LEAST_SHARE:.0%} of its "
                "strength for a year. C is a rate per hour, not a time."
            )
        log_median = math.log(theta["tau_M"]) + _log_share_borne(theta, _SHORT_TERM)
        remedy = "Give tau_M in MPa, or head it 'tau_M (psi)'."
        return implausible_strength(log_median, remedy) or implausible_rate(theta, log_median)
