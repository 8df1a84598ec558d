"""Calibrating the gamma process model."""

from collections.abc import Mapping

import numpy as np

from dolflow.models.base import DamageModel
from dolflow.models.fitting import Distribution, Fit, Ranges, Setting, strength_prior
from dolflow.models.gamma.parameters import rough_strength
from dolflow.models.prior import Prior
from dolflow.numerics import Array


def _columns(breaks: int) -> tuple[str, ...]:
    return (
        "u",
        *(f"a{k + 1}" for k in range(breaks + 1)),
        *(f"t{k + 1}" for k in range(breaks)),
        "tau_star",
        "xi",
    )


class GammaFit(Fit):
    methods = ("tempering", "mcmc")

    def __init__(self, model: DamageModel, setting: Setting, ranges: Ranges, breaks: int = 2) -> None:
        self.breaks = breaks
        self.form = f"{breaks} breakpoint{'s' * (breaks != 1)}"
        self.columns = _columns(max(breaks, 2))
        self.coordinates = ("strength", "xi", "threshold", "a1", *["power_step"] * breaks)
        self.coordinates += ("breakpoint",) * breaks
        super().__init__(model, setting, ranges)

    @classmethod
    def forms(cls, model: DamageModel, setting: Setting, ranges: Ranges) -> list[Fit]:
        return [cls(model, setting, ranges, breaks) for breaks in setting.breakpoints]

    def default_priors(self, setting: Setting) -> dict[str, Prior]:
        return {
            "strength": strength_prior(setting),
            "xi": Prior("lognormal", 0.005, 1.0, (1e-4, np.inf)),
            "threshold": Prior("uniform", 0.0, 1.0, (0.0, 1.0)),
            "a1": Prior("uniform", 0.0, 0.2),
            "power_step": Prior("uniform", 0.0, 0.4),
            "breakpoint": Prior("log-uniform", min(1e-4, setting.longest / 100), setting.longest),
        }

    def quantities(self, scores: Array) -> list[Array]:
        from scipy.special import log_ndtr, ndtri_exp

        # Sorted independent breakpoints, each drawn above the last, so that there is no relabelling.
        scores, first = scores.copy(), 4 + self.breaks
        log_above = np.cumsum(log_ndtr(-scores[:, first:]) / np.arange(self.breaks, 0, -1), axis=1)
        scores[:, first:] = -ndtri_exp(log_above)
        return super().quantities(scores)

    def assemble(self, quantities: list[Array]) -> Array:
        from dolflow.models.gamma.likelihood import set_scale

        strength, xi, threshold, *law = quantities
        spare = max(2 - self.breaks, 0)  # a draws file always has two breakpoints: these change nothing
        powers = np.cumsum(law[: self.breaks + 1] + [0 * xi] * spare, axis=0)
        breaks = np.sort(law[self.breaks + 1 :] + [law[-1] if self.breaks else 1 + 0 * xi] * spare, axis=0)
        rows = np.column_stack([xi, *powers, *breaks, threshold * self.setting.weakest, xi])
        set_scale(rows, strength, self.setting.rate)
        return self.rows(rows)

    def duration(self, draws: Mapping[str, Array]) -> dict[int, Array]:
        from dolflow.models.gamma.clock import clock_integral

        powers = np.column_stack([draws[f"a{k + 1}"] for k in range(self.breaks + 1)])
        breaks = np.reshape([draws[f"t{k + 1}"] for k in range(self.breaks)], (-1, len(powers))).T.copy()
        hours = self.setting.strength / self.setting.rate
        mean_g = np.array([clock_integral(hours, *law) for law in zip(powers, breaks, strict=True)]) / hours
        threshold = draws["tau_star"] * self.setting.strength / rough_strength(draws, mean_g) / self.setting.weakest
        values = [threshold, *np.diff(powers, prepend=0.0).T, *breaks.T]
        return dict(enumerate(values, self.coordinates.index("threshold")))


def distribution(fit: Fit, times: Array, tests: Array, effort: float) -> Distribution:
    from dolflow.models.gamma import likelihood

    own = len(fit.columns) - len(fit.constants)
    return lambda parameters: likelihood.distribution(np.ascontiguousarray(parameters[:, :own]), times, tests)


def failure_times(theta: Mapping[str, float], tests: Array, rng: np.random.Generator) -> Array:
    from dolflow.models.gamma.likelihood import times_to_reach

    row = np.array([theta[name] for name in _columns(sum(f"t{k}" in theta for k in (1, 2, 3)))], float)
    return times_to_reach(_first_passage(1 / theta["xi"], len(tests), rng), row, tests)


def _first_passage(level: float, count: int, rng: np.random.Generator) -> Array:
    """The shapes at which standard gamma processes pass `level`, by halving a gamma bridge."""
    span = level + 12 * np.sqrt(level) + 40
    shape, below, above = np.zeros(count), np.zeros(count), rng.gamma(span, size=count)
    while span > 1e-9:
        span /= 2
        middle = below + (above - below) * rng.beta(span, span, size=count)
        later = middle < level
        shape += span * later
        below, above = np.where(later, middle, below), np.where(later, above, middle)
    return shape + span / 2
