"""Calibrating the US model."""

from collections.abc import Mapping

import numpy as np

from dolflow.models.fitting import Distribution, Fit, LawFit, Setting, strength_prior
from dolflow.models.prior import Prior
from dolflow.models.strength import law_of
from dolflow.models.us.ramp import ramp_time
from dolflow.numerics import Array

_LEAST_A = 15.0  # with less, an unloaded piece fails within a long service life


class USFit(LawFit):
    methods = ("mcmc", "laplace", "tempering")
    coordinates = ("strength", "A", "w")  # under either law, w is the standard deviation of log τ_s
    damage_columns = ("A", "B")

    def default_priors(self, setting: Setting) -> dict[str, Prior]:
        return {
            "strength": strength_prior(setting),
            "A": Prior("lognormal", 22.0, 215.0, (_LEAST_A, np.inf)),
            "w": Prior("lognormal", 0.05, 1.0),
        }

    def assemble(self, quantities: list[Array]) -> Array:
        strength, a, w = quantities
        # Only B / τ_M is identified. It is set so that the median piece breaks near `strength` in a ramp.
        median = np.full_like(a, self.setting.median_strength) if self.setting.median_strength else strength
        b = median / strength * (a + np.log(a * self.setting.rate / strength))
        return self.rows(a, b, self.law.parameter(w), median)

    def duration(self, draws: Mapping[str, Array]) -> dict[int, Array]:
        return {self.coordinates.index("A"): draws["A"]}


def distribution(fit: Fit, times: Array, tests: Array, effort: float) -> Distribution:
    from dolflow.models.us import likelihood

    weibull = law_of(fit.columns).weibull
    return lambda parameters: likelihood.distribution(parameters, times, tests, weibull)


def failure_times(theta: Mapping[str, float], tests: Array, rng: np.random.Generator) -> Array:
    rate, load, hold = tests.T
    slope = theta["B"] / law_of(theta).strengths(theta, rng.standard_normal(len(tests)))
    with np.errstate(all="ignore"):  # a phase that a piece never reaches may be undefined
        speed = np.exp(slope * load - theta["A"])
        loaded = speed * -np.expm1(-slope * load) / (slope * rate)
        held = load / rate + (1 - loaded) / speed
        reloaded = hold + ramp_time(theta["A"], slope, rate, 1 - loaded - speed * (hold - load / rate))
    ramped = ramp_time(theta["A"], slope, rate)
    return np.where(ramped <= load / rate, ramped, np.where(held <= hold, held, reloaded))
