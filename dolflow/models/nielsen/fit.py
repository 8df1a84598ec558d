"""Calibrating Nielsen's model."""

from collections.abc import Mapping

import numpy as np

from dolflow.models.fitting import Distribution, Fit, LawFit, Setting, strength_prior
from dolflow.models.nielsen.limits import LEAST_B, LEAST_SHARE, MOST_B
from dolflow.models.prior import Prior
from dolflow.models.strength import law_of
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR


class NielsenFit(LawFit):
    """C spans hundreds of decades as b varies, so the share of τ_s that a piece bears for a year stands in for it."""

    methods = ("mcmc", "laplace", "tempering")
    coordinates = ("strength", "year_share", "b", "w")  # under either law, w is the standard deviation of log τ_s
    damage_columns = ("C", "b")

    def default_priors(self, setting: Setting) -> dict[str, Prior]:
        return {
            "strength": strength_prior(setting),
            "year_share": Prior("logit-normal", 0.25, 0.85, (0.0, 1.0)),
            "b": Prior("log-uniform", 0.03, 0.7, (LEAST_B, MOST_B)),
            "w": Prior("lognormal", 0.05, 1.0),
        }

    def assemble(self, quantities: list[Array]) -> Array:
        from dolflow.models.nielsen.likelihood import from_quantities
        from dolflow.models.nielsen.tables import series

        strength, share, b, w = quantities
        share = np.clip(share, LEAST_SHARE, 1 - 1e-4)  # a user's prior can reach where C overflows
        c, median = from_quantities(series(), strength, share, b, float(HOURS_PER_YEAR), self.setting.rate)
        return self.rows(c, b, self.law.parameter(w), median)

    def duration(self, draws: Mapping[str, Array]) -> dict[int, Array]:
        from dolflow.models.nielsen.likelihood import share_borne
        from dolflow.models.nielsen.tables import series

        c, b = (np.array(draws[name], float) for name in ("C", "b"))
        share = share_borne(series(), c, b, float(HOURS_PER_YEAR))
        return {self.coordinates.index("year_share"): share, self.coordinates.index("b"): b}


def distribution(fit: Fit, times: Array, tests: Array, effort: float) -> Distribution:
    from dolflow.models.nielsen import likelihood
    from dolflow.models.nielsen.tables import series

    weibull = law_of(fit.columns).weibull
    return lambda parameters: likelihood.distribution(series(), parameters, times, tests, weibull)


def failure_times(theta: Mapping[str, float], tests: Array, rng: np.random.Generator) -> Array:
    from dolflow.models.nielsen import kernels
    from dolflow.models.nielsen.tables import table_of

    strength = law_of(theta).strengths(theta, rng.standard_normal(len(tests)))
    return kernels.failure_times(table_of(theta["b"]), float(theta["C"]), strength, tests)
