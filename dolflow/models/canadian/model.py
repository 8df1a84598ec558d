"""dα/dt = (a x)^b + (c x)^n α, with x = τ − σ0 τ_s where that is positive. Foschi and Yao's model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dolflow.errors import InputError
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
from dolflow.models.canadian.fit import CanadianFit, distribution, failure_times
from dolflow.models.canadian.parameters import EFFECTS, PARAMETERS, log_excess, moments
from dolflow.models.extras import DrawsFile, Extras, fails_from
from dolflow.numerics import Array
from dolflow.units import PSI_PER_MPA

_UNIT_REMEDY = (
    f"If they are in psi, add {math.log(PSI_PER_MPA):.3f} to mu_a and mu_c. "
    f"If they are as Yang, Lysy and Wong (2021) print them, add {2 * math.log(PSI_PER_MPA):.3f}."
)


def _log_strength(theta: Mapping[str, Any]) -> Array:
    return log_excess(theta) + np.logaddexp(0, theta["mu_sigma0"])


def _threshold(theta: Theta) -> float:
    return 1 / (1 + math.exp(-theta["mu_sigma0"]))


def _from_headerless(columns: dict[str, Array]) -> dict[str, Array]:
    columns = columns | {name: columns[name] + math.log(PSI_PER_MPA) for name in ("mu_a", "mu_c")}
    if np.median(_log_strength(columns)) < 0:
        raise InputError("read as psi, these draws are weaker than 1 MPa. If they are in MPa, add a header row.")
    return columns


def _crude(theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    from dolflow.models.canadian.kernels import failures

    # The columns are −a, σ0, n, b, c: strength rises with the first, and the rest go by importance.
    mu, sigma = moments(theta)
    effects = mu + sigma * pieces[:, [0, 3, 4, 2, 1]] * [-1, 1, 1, 1, 1]
    rate = reference_rate(theta)
    return failures(np.ascontiguousarray(effects), stress.level, stress.duration, stress.peak, phis, rate)


def _conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.floating]:
    from dolflow.models.canadian.roots import conditional

    return conditional(theta, others, stress, phis)


class Canadian(DamageModel):
    label = "Canadian"
    parameters = PARAMETERS
    effects = len(EFFECTS)
    fails = fails_from(_crude)
    extras = Extras(
        conditional=_conditional,
        crude=_crude,
        failure_times=failure_times,
        distribution=distribution,
        reparametrisation=CanadianFit,
        history_multiple=2,
        threshold=_threshold,
        draws_file=DrawsFile(
            optional=(REFERENCE_RATE,), rates=(REFERENCE_RATE,), headerless=PARAMETERS, from_headerless=_from_headerless
        ),
    )

    def check(self, theta: Theta) -> str | None:
        if problem := below_zero(theta, positive=["sigma_a"], not_negative=self.parameters[1::2]):
            return problem
        for name, limit in (("mu_b", 7), ("mu_n", 20), ("mu_sigma0", 10)):
            if abs(theta[name]) > limit:
                return f"{name} is {theta[name]:g}, beyond ±{limit}. It is a mean on a log or logit scale."
        log_median = float(_log_strength(theta))
        return implausible_strength(log_median, _UNIT_REMEDY) or implausible_rate(theta, log_median)
