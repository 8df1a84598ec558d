"""Calibrating the US model."""

from collections.abc import Mapping

import numpy as np

from dolflow.models.base import DamageModel
from dolflow.models.fitting import Distribution, Fit, Ranges, Setting, strength_prior
from dolflow.models.prior import Prior
from dolflow.models.strength import LAWS, law_of
from dolflow.models.us.ramp import ramp_time
from dolflow.numerics import Array

_LEAST_A = 15.0  # with less, an unloaded piece fails within a long service life


class USFit(Fit):
    methods = ("mcmc", "laplace", "tempering")
    coordinates = ("strength", "A", "w")  # under either law, w is the standard deviation of log τ_s
    takes_law = True

    def __init__(self, model: DamageModel, setting: Setting, ranges: Ranges, law: str | None = None) -> None:
        self.law = LAWS[law or setting.strength_laws[0]]
        self.form = f"{self.law.label} strength"
        self.columns = ("A", "B", self.law.column, "tau_M")
        super().__init__(model, setting, ranges)

    @classmethod
    def forms(cls, model: DamageModel, setting: Setting, ranges: Ranges) -> list[Fit]:
        return [cls(model, setting, ranges, law) for law in setting.strength_laws]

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
