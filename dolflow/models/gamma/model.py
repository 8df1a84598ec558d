"""α is a gamma process with scale ξ and shape η = u ∫ g(time above τ) dτ over τ > τ*. Wong and Zidek (2019)."""

import math
from collections.abc import Collection
from itertools import pairwise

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
    reference_rate,
)
from dolflow.models.extras import DrawsFile, Extras, fails_from
from dolflow.models.gamma.fit import GammaFit, distribution, failure_times
from dolflow.models.gamma.parameters import BREAKS, POWERS, clock_law, rough_strength
from dolflow.models.ranked import descending
from dolflow.numerics import Array

_LEAST_XI = 1e-4  # the table of Q grows as 1 / ξ


def _required(found: Collection[str]) -> tuple[str, ...]:
    breaks = max((k + 1 for k in range(3) if BREAKS[k] in found or POWERS[k + 1] in found), default=0)
    return ("u", *POWERS[: breaks + 1], *BREAKS[:breaks], "tau_star", "xi")


def _threshold(theta: Theta) -> float:
    return float(theta["tau_star"] / rough_strength(theta))


def _crude(theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    from scipy.special import gammaincc, ndtr

    from dolflow.models.gamma.kernels import shapes

    eta = shapes(theta["u"], theta["tau_star"], *clock_law(theta), *descending(stress), phis, reference_rate(theta))
    return (gammaincc(eta, 1 / theta["xi"]) > ndtr(pieces[:, 0])).astype(float)


def _conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.floating]:
    from dolflow.models.gamma.shapes import conditional

    return conditional(theta, others, stress, phis)


class Gamma(DamageModel):
    label = "Gamma process"
    parameters = ("u", "a1", "a2", "a3", "t1", "t2", "tau_star", "xi")
    fails = fails_from(_crude)
    extras = Extras(
        conditional=_conditional,
        crude=_crude,
        failure_times=failure_times,
        distribution=distribution,
        reparametrisation=GammaFit,
        history_multiple=2,
        threshold=_threshold,
        draws_file=DrawsFile(
            optional=("a4", "t3", REFERENCE_RATE),
            stresses=("tau_star",),
            times=BREAKS,
            rates=(REFERENCE_RATE,),
            required=_required,
        ),
    )

    def check(self, theta: Theta) -> str | None:
        if problem := below_zero(theta, positive=("u", "xi", *BREAKS), not_negative=("tau_star", *POWERS)):
            return problem
        if any(early > late for early, late in pairwise(clock_law(theta)[1])):
            return "the breakpoints are out of order. They must have t1 ≤ t2 ≤ t3."
        if theta["xi"] < _LEAST_XI:
            return f"xi is {theta['xi']:g}, below the least that dolflow handles, {_LEAST_XI:g}."
        log_strength = math.log(rough_strength(theta))
        remedy = "Give u per MPa and tau_star in MPa."
        return implausible_strength(log_strength, remedy) or implausible_rate(theta, log_strength)
