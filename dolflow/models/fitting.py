"""A model as calibration sees it: its priors, and the distribution of failure times that they lead to.

A model's `fit.py` is quick to import, so that options can be checked before numba loads.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dolflow.models.base import REFERENCE_RATE, DamageModel
from dolflow.models.extras import extras_of
from dolflow.models.prior import Prior
from dolflow.models.strength import LAWS
from dolflow.numerics import Array
from dolflow.units import STANDARD_RATE

REACH = 4.5  # scores end here: further out lie absurd parameters, which are slow to evaluate


@dataclass(frozen=True)
class Setting:
    """The scale of the product and of the experiment, and the user's choices of a model's form."""

    strength: float  # a typical short-term strength, MPa
    spread: float  # roughly, the standard deviation of its log
    weakest: float  # the least stress that broke a piece, MPa
    longest: float  # the longest test, hours
    median_strength: float | None = None  # from ramp tests or from the user
    breakpoints: tuple[int, ...] = (2,)  # the counts to choose among
    reference_rate: float | None = None  # of the short-term test, MPa/h. `strength` is measured by it.
    strength_laws: tuple[str, ...] = ("lognormal",)  # the names in `strength.LAWS` to choose among

    @property
    def rate(self) -> float:
        return self.reference_rate or STANDARD_RATE


Distribution = Callable[[Array], Array]
Ranges = Mapping[str, tuple[float, float]]  # new ends for the priors named


class Fit:
    """One form of a model, with its priors. As it stands, it fits the parameters that have a `Prior` in the model.

    A model that is better fitted in other quantities declares a subclass as its `reparametrisation`.
    """

    methods: tuple[str, ...] = ("mcmc", "laplace", "tempering")  # the first is the default
    columns: tuple[str, ...] = ()  # of the draws file
    coordinates: tuple[str, ...] = ()  # the prior behind each fitted score
    form: str = ""  # tells the forms of one model apart
    least_effort: float = 1  # of a rougher and cheaper likelihood, good enough to find starting points
    takes_law = False  # whether `Setting.strength_laws` applies

    def __init__(self, model: DamageModel, setting: Setting, ranges: Ranges) -> None:
        self.model, self.setting = model, setting
        takes_rate = REFERENCE_RATE in extras_of(model).draws_file.optional
        self.constants = {REFERENCE_RATE: setting.reference_rate} if setting.reference_rate and takes_rate else {}
        self.columns = (*(self.columns or model.parameters), *self.constants)
        self.priors = self.default_priors(setting)
        self.coordinates = self.coordinates or tuple(self.priors)
        for name, (low, high) in ranges.items():
            self.priors[name] = replace(self.priors[name], low=low, high=high)

    @classmethod
    def forms(cls, model: DamageModel, setting: Setting, ranges: Ranges) -> list["Fit"]:
        """The forms that BIC is to choose among."""
        return [cls(model, setting, ranges)]

    def quantities(self, scores: Array) -> list[Array]:
        return [self.priors[name].value(scores[:, index]) for index, name in enumerate(self.coordinates)]

    def parameters(self, scores: Array) -> Array:
        """Rows of `columns`, from rows of scores whose prior is independent standard normal."""
        return self.assemble(self.quantities(scores))

    def rows(self, *values: Array) -> Array:
        """Rows of `columns`, from those before the constants."""
        return np.column_stack([*values, *(np.full(len(values[0]), value) for value in self.constants.values())])

    def allows(self, rows: Array) -> NDArray[np.bool_]:
        """Which rows of parameters the prior admits, beyond what it says of each quantity."""
        return np.ones(len(rows), bool)

    def straighten(self, scores: Array) -> Array:
        """Coordinates in which chains mix better. The map's Jacobian determinant must be constant."""
        return scores

    def bend(self, straight: Array) -> Array:
        """The inverse of `straighten`."""
        return straight

    def default_priors(self, setting: Setting) -> dict[str, Prior]:
        declared = priors_of(self.model)
        return {name: prior for name in self.model.parameters if isinstance(prior := declared.get(name), Prior)}

    def assemble(self, quantities: list[Array]) -> Array:
        """Rows of `columns`, from the values of `coordinates`."""
        values = {
            REFERENCE_RATE: self.setting.rate,
            **priors_of(self.model),
            **dict(zip(self.coordinates, quantities, strict=True)),
        }
        return self.rows(*(np.full(len(quantities[0]), values[name], float) for name in self.model.parameters))

    def duration(self, draws: Mapping[str, Array]) -> dict[int, Array]:
        """Another product's draws, scaled in stress to this one: the values of every coordinate but
        strength and its scatter, by place in `coordinates`. A model that gives this can be borrowed."""
        raise NotImplementedError

    def distribution(self, times: Array, tests: Array, effort: float = 1) -> Distribution:
        """A function from rows of parameters to values over (row, [CDF, survival, density], time).

        Each time has its own test, a row as for `paths.failure_times`. A model that integrates numerically
        works `effort` times as hard.
        """
        if exact := extras_of(self.model).distribution:
            return exact(self, times, tests, effort)
        from dolflow.models.general.distribution import Curves

        return Curves(self.model, self.columns, times, tests, effort)


def priors_of(model: DamageModel) -> Mapping[str, Prior | float]:
    """A model that is only run may have nothing under that name, or anything."""
    declared = getattr(model, "priors", None)
    return declared if isinstance(declared, Mapping) else {}


class LawFit(Fit):
    """For a model whose damage depends on stress over strength. Each law of strength is a form."""

    takes_law = True
    damage_columns: tuple[str, ...]  # those before the law's

    def __init__(self, model: DamageModel, setting: Setting, ranges: Ranges, law: str | None = None) -> None:
        self.law = LAWS[law or setting.strength_laws[0]]
        self.form = f"{self.law.label} strength"
        self.columns = (*self.damage_columns, self.law.column, "tau_M")
        super().__init__(model, setting, ranges)

    @classmethod
    def forms(cls, model: DamageModel, setting: Setting, ranges: Ranges) -> list[Fit]:
        return [cls(model, setting, ranges, law) for law in setting.strength_laws]


def strength_prior(setting: Setting) -> Prior:
    return Prior("lognormal", setting.strength / 4, setting.strength * 4)


def fit_class(model: DamageModel) -> type[Fit]:
    return extras_of(model).reparametrisation or Fit


def forms_of(model: DamageModel, setting: Setting, ranges: Ranges) -> list[Fit]:
    """The forms that BIC is to choose among."""
    return fit_class(model).forms(model, setting, ranges)
