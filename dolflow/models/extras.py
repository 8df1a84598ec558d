"""What a model may declare, as `extras = Extras(...)`, to be faster or more lenient. It is not public.

Each extra is optional. Where one is absent, `paths` and `Fit` work from the model's `fails` and `priors`.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Failures, Theta
from dolflow.numerics import Array

if TYPE_CHECKING:
    from dolflow.models.fitting import Distribution, Fit

Crude: TypeAlias = Callable[[Theta, Array, Histories, Array], Array]


@dataclass(frozen=True)
class DrawsFile:
    optional: tuple[str, ...] = ()  # further columns that it may have
    stresses: tuple[str, ...] = ()  # columns in MPa, whose header may give another unit
    times: tuple[str, ...] = ()  # in hours
    per_hour: tuple[str, ...] = ()  # in 1/h
    rates: tuple[str, ...] = ()  # optional columns in MPa/h
    required: Callable[[Collection[str]], tuple[str, ...]] | None = None  # given those found, if not `parameters`
    headerless: tuple[str, ...] | None = None  # the columns of the authors' psi files
    from_headerless: Callable[[dict[str, Array]], dict[str, Array]] = dict  # to the columns in MPa


@dataclass(frozen=True)
class Extras:
    # Fast paths. Each takes the arguments that follow `model` in the function of its name in `paths`.
    conditional: Callable[[Theta, NDArray[np.float32], Histories, Array], NDArray[np.floating]] | None = None
    crude: Crude | None = None
    failure_times: Callable[[Theta, Array, np.random.Generator], Array] | None = None
    distribution: "Callable[[Fit, Array, Array, float], Distribution] | None" = None  # as `Fit.distribution`

    reparametrisation: "type[Fit] | None" = None  # quantities to fit, with their priors, in place of `priors`
    history_multiple: int = 1  # 2 for a model so cheap that it may as well take twice the histories
    # The stress below which the median piece takes no damage, roughly, as a share of its strength.
    threshold: Callable[[Theta], float] | None = None
    proved_by_load: bool = False  # whether a piece that bears a load is always still stronger than it
    draws_file: DrawsFile = DrawsFile()


_NONE = Extras()


def extras_of(model: DamageModel) -> Extras:
    """A user's model may have anything at all under that name."""
    declared = getattr(type(model), "extras", None)
    return declared if isinstance(declared, Extras) else _NONE


def required_columns(model: DamageModel, found: Collection[str]) -> tuple[str, ...]:
    """The columns that draws must have, given those they have."""
    file = extras_of(model).draws_file
    return (*(file.required(found) if file.required else model.parameters), *(n for n in file.rates if n in found))


def fails_from(crude: Crude) -> Callable[..., Failures]:
    """The method `fails`, for a model whose kernel takes every φ at once."""

    def fails(self: DamageModel, theta: Theta, pieces: Array, stress: Histories) -> Failures:
        with_dol, no_dol = crude(theta, pieces, stress, np.ones(1))[:, 0] > 0
        return with_dol, no_dol

    return fails
