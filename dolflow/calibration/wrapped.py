"""A form of a model that is another with some part changed."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dolflow.models.fitting import Distribution, Fit, Setting
from dolflow.models.prior import Prior
from dolflow.numerics import Array


class Wrapped:
    """What samplers use of a `Fit`. A coordinate that is not in `priors` has no range that a user could set."""

    def __init__(self, base: "Form") -> None:
        self.base = base
        self.setting: Setting = base.setting
        self.priors: dict[str, Prior] = base.priors
        self.least_effort: float = base.least_effort
        self.form: str = base.form
        self.columns: tuple[str, ...] = base.columns
        self.coordinates: tuple[str, ...] = base.coordinates

    def parameters(self, scores: Array) -> Array:
        return self.base.parameters(scores)

    def allows(self, rows: Array) -> NDArray[np.bool_]:
        return self.base.allows(rows)

    def straighten(self, scores: Array) -> Array:
        return scores

    def bend(self, straight: Array) -> Array:
        return straight

    def distribution(self, times: Array, tests: Array, effort: float = 1) -> Distribution:
        return self.base.distribution(times, tests, effort)


Form: TypeAlias = Fit | Wrapped


def plain(form: Form) -> Fit:
    """The model as its draws will be used. Its columns and coordinates are the first of `form`'s."""
    return plain(form.base) if isinstance(form, Wrapped) else form
