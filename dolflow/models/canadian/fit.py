"""Calibrating the Canadian model.

Its own parameters lie on long curved ridges: μ_a with μ_σ0, σ_a with σ_σ0, μ_c with μ_n. The fitted
quantities are those that tests measure, in which the posterior is close to normal.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.parameters import log_excess, moments
from dolflow.models.fitting import Distribution, Fit, Setting, strength_prior
from dolflow.models.prior import Prior
from dolflow.numerics import Array
from dolflow.units import STANDARD_RATE

_REFERENCE_EXCESS = 0.2  # `creep_time` is 1 / (c x)^n at this share of the way from threshold to strength
_TYPICAL_N, _TYPICAL_CREEP_TIME = (0.05, 3.0), (0.1, 1e7)
_SHORT_RAMP = 1 / 60  # hours
# What the c term may take off the log of x in such a ramp, for a piece so many standard deviations out in c.
# The second is as far as the likelihood's nodes reach: one node that breaks early would pass for a weak tail.
_SLIGHT = {2.0: 1e-3, 3.5: 0.1}
_CREEP_TIME, _SIGMA_C, _N, _SIGMA_N = range(6, 10)  # places among the coordinates


class CanadianFit(Fit):
    methods = ("mcmc", "abc", "tempering")
    least_effort = 0.25
    coordinates = (
        *("strength", "spread", "sigma_ratio", "sigma0"),
        *("b", "sigma_b", "creep_time", "sigma_c", "n", "sigma_n"),
    )

    def default_priors(self, setting: Setting) -> dict[str, Prior]:
        return {
            "strength": strength_prior(setting),
            "spread": Prior("lognormal", 0.05, 1.0),
            "sigma_ratio": Prior("lognormal", 0.1, 4.0),
            "sigma0": Prior("logit-normal", 0.12, 0.88, (0.0, 1.0)),
            "b": Prior("lognormal", 10.0, 100.0),
            "sigma_b": Prior("lognormal", 0.02, 0.5),
            "creep_time": Prior("lognormal", *_TYPICAL_CREEP_TIME),
            "sigma_c": Prior("lognormal", 0.05, 1.5),
            "n": Prior("lognormal", *_TYPICAL_N),
            "sigma_n": Prior("lognormal", 0.03, 0.8),
        }

    def assemble(self, quantities: list[Array]) -> Array:
        strength, spread, ratio, sigma0, b, sigma_b, creep_time, sigma_c, n, sigma_n = quantities
        gain = (self.setting.rate / STANDARD_RATE) ** (1 / (b + 1)) - 1  # of x, in the reference ramp
        log_x = np.log(strength * (1 - sigma0) / (1 + (1 - sigma0) * gain))
        mu_a = (np.log(STANDARD_RATE * (b + 1)) - (b + 1) * log_x) / b
        sigma_a = spread / np.hypot(1, sigma0 * ratio)
        mu_c = -np.log(creep_time) / n - log_x - np.log(_REFERENCE_EXCESS)
        mu_sigma0 = np.log(sigma0 / (1 - sigma0))
        return self.rows(
            mu_a, sigma_a, np.log(b), sigma_b, mu_c, sigma_c, np.log(n), sigma_n, mu_sigma0, sigma_a * ratio
        )

    def allows(self, rows: Array) -> NDArray[np.bool_]:
        """The c term must be slight in a ramp of one minute, also for a piece far out in a, c and n.

        Otherwise it serves to bend the law of strength, which the lognormal a cannot, and the shape of the strengths
        then decides the effect of duration. A prior that is widened that way lifts the bound.
        """
        if self.priors["n"].high > _TYPICAL_N[1] or self.priors["creep_time"].low < _TYPICAL_CREEP_TIME[0]:
            return super().allows(rows)
        mu_a, sigma_a, mu_b, _, mu_c, sigma_c, mu_n, sigma_n = rows.T[:8]
        b, (scores, losses) = np.exp(mu_b), np.array(list(_SLIGHT.items())).T[:, :, None]
        log_x = (np.log(STANDARD_RATE * (b + 1)) - b * mu_a) / (b + 1)
        log_cx = mu_c + log_x + np.hypot(2 * sigma_a, scores * sigma_c)
        n = np.exp(mu_n + 2 * sigma_n * np.sign(log_cx))
        # The loss is about the series' first term over b + 1.
        return (n * log_cx <= np.log(losses * (b + 1) * (b + n + 2) / _SHORT_RAMP)).all(axis=0)

    def duration(self, draws: Mapping[str, Array]) -> dict[int, Array]:
        """Multiplying all stresses by f moves σ0 and x, which the standard ramp defines, by f^(1 / (b + 1))."""
        b, n, log_x = np.exp(draws["mu_b"]), np.exp(draws["mu_n"]), log_excess(draws)
        shift, pace = np.zeros_like(b), np.log(self.setting.rate / STANDARD_RATE) / (b + 1)
        for _ in range(4):  # f depends on the shift, slightly
            shift = (np.log(self.setting.strength) - log_x - np.logaddexp(draws["mu_sigma0"], pace - shift)) / (b + 1)
        values = {
            "sigma_ratio": draws["sigma_sigma0"] / draws["sigma_a"],
            "sigma0": 1 / (1 + np.exp(-draws["mu_sigma0"] - shift)),
            "b": b,
            "creep_time": np.exp(-n * (draws["mu_c"] + log_x - shift + np.log(_REFERENCE_EXCESS))),
            "n": n,
        } | {name: draws[name] for name in ("sigma_b", "sigma_c", "sigma_n")}
        return {place: values[name] for place, name in enumerate(self.coordinates) if name in values}

    def straighten(self, scores: Array) -> Array:
        """Tests fix the scatter of log (c x)^n, but hardly whether c or n causes it: an L-shaped ridge."""
        per_c, per_n = self._scatter_per_sigma(scores)
        by_c = per_c * self.priors["sigma_c"].value(scores[..., _SIGMA_C])
        by_n = per_n * self.priors["sigma_n"].value(scores[..., _SIGMA_N])
        straight = scores.copy()
        straight[..., _SIGMA_C], straight[..., _SIGMA_N] = np.log(by_c / by_n) / 2, np.log(np.hypot(by_c, by_n))
        return straight

    def bend(self, straight: Array) -> Array:
        per_c, per_n = self._scatter_per_sigma(straight)
        ratio = np.exp(2 * straight[..., _SIGMA_C])
        by_n = np.exp(straight[..., _SIGMA_N]) / np.hypot(1, ratio)
        scores = straight.copy()
        scores[..., _SIGMA_C] = self.priors["sigma_c"].score(by_n * ratio / per_c)
        scores[..., _SIGMA_N] = self.priors["sigma_n"].score(by_n / per_n)
        return scores

    def _scatter_per_sigma(self, scores: Array) -> tuple[Array, Array]:
        creep_time = self.priors["creep_time"].value(scores[..., _CREEP_TIME])
        return self.priors["n"].value(scores[..., _N]), np.hypot(np.log(creep_time), 1)


def distribution(fit: Fit, times: Array, tests: Array, effort: float) -> Distribution:
    from dolflow.models.canadian.likelihood import Quadrature

    return Quadrature(times, tests, fit.setting.spread, effort)


def failure_times(theta: Mapping[str, float], tests: Array, rng: np.random.Generator) -> Array:
    from dolflow.models.canadian.lifetimes import lifetimes

    mu, sigma = moments(theta)
    return lifetimes(mu + sigma * rng.standard_normal((len(tests), 5)), tests)
