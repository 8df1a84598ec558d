"""Calibrating the US model."""

from collections.abc import Mapping

import numpy as np

from dolflow.models.fitting import Distribution, Fit, Prior, Setting, strength_prior
from dolflow.models.us.model import US
from dolflow.numerics import Array
from dolflow.units import STANDARD_RATE

_LEAST_A = 15.0  # with less, an unloaded piece fails within a long service life


class USFit(Fit):
    methods = ("mcmc", "laplace", "tempering")
    columns = US.parameters
    coordinates = ("strength", "A", "w")

    @staticmethod
    def default_priors(setting: Setting) -> dict[str, Prior]:
        return {
            "strength": strength_prior(setting),
            "A": Prior("lognormal", 22.0, 215.0, (_LEAST_A, np.inf)),
            "w": Prior("lognormal", 0.05, 1.0),
        }

    def parameters(self, scores: Array) -> Array:
        strength, a, w = self.quantities(scores)
        # Only B / τ_M is identified. It is set so that the median piece breaks near `strength` in a ramp.
        median = np.full_like(a, self.setting.median_strength) if self.setting.median_strength else strength
        b = median / strength * (a + np.log(a * STANDARD_RATE / strength))
        return np.column_stack([a, b, w, median])

    def distribution(self, times: Array, tests: Array, effort: int = 1) -> Distribution:
        from dolflow.models.us.likelihood import distribution

        return lambda parameters: distribution(parameters, times, tests)

    @staticmethod
    def failure_times(theta: Mapping[str, float], tests: Array, rng: np.random.Generator) -> Array:
        rate, load, hold = tests.T
        slope = theta["B"] / (theta["tau_M"] * np.exp(theta["w"] * rng.standard_normal(len(tests))))

        def ramp_time(damage: Array | float) -> Array:
            return np.logaddexp(0.0, theta["A"] + np.log(damage * slope * rate)) / (slope * rate)

        with np.errstate(all="ignore"):  # a phase that a piece never reaches may be undefined
            speed = np.exp(slope * load - theta["A"])
            loaded = speed * -np.expm1(-slope * load) / (slope * rate)
            held = load / rate + (1 - loaded) / speed
            reloaded = hold + ramp_time(1 - loaded - speed * (hold - load / rate))
        ramped = ramp_time(1.0)
        return np.where(ramped <= load / rate, ramped, np.where(held <= hold, held, reloaded))


FIT = USFit
