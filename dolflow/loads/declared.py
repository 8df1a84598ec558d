"""What a study may say of any load: how a code sees it, and how uncertain its model is."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads import traits
from dolflow.loads.base import Demand, Factor, Load, Noise, Settings, Traits, Variation
from dolflow.numerics import Array


def lognormal_spread(cov: float) -> float:
    return math.sqrt(math.log1p(cov**2))


class Role(Settings):
    action: str | None = None
    duration_class: str | None = None
    model_mean: Factor = 1.0
    model_cov: Variation = 0.0

    @property
    def identity(self) -> dict[str, Any]:
        """What of this the histories depend on."""
        return self.model_dump(include={"model_mean", "model_cov"}, exclude_defaults=True)

    def on(self, load: Load) -> Load:
        if (self.action or self.duration_class) and not traits.demands(load):
            raise InputError("dead load takes no 'action' or 'duration_class'. It has the code's 'permanent_class'.")
        return Declared(load, self) if self.model_fields_set else load

    def draw(self, noise: Noise) -> Array:
        """The model factor of each member."""
        spread = lognormal_spread(self.model_cov)
        return self.model_mean * np.exp(spread * noise.normal() - spread**2 / 2 if spread else np.zeros(noise.count))


@dataclass(frozen=True, eq=False)
class Declared(Load, Traits):
    inner: Load
    role: Role

    def simulate(self, hours: float, noise: Noise) -> Histories:
        factor = self.role.draw(noise)
        return self.inner.simulate(hours, noise).scaled(factor[:, None])

    def describe(self) -> str:
        role = self.role
        factor = f" Times a model factor of mean {role.model_mean:g} and CoV {role.model_cov:g}, once per member."
        return self.inner.describe() + (factor if role.identity else "")

    def cautions(self) -> list[str]:
        return self.inner.cautions()

    @property
    def read_anew(self) -> bool:
        return traits.is_read_anew(self.inner)

    def demands(self) -> list[Demand]:
        """A sum that is given an action is one load."""
        action, duration_class = (
            text and text.strip().lower() for text in (self.role.action, self.role.duration_class)
        )
        parts = [Demand(action)] if action else traits.demands(self.inner)
        return [part._replace(duration_class=duration_class or part.duration_class) for part in parts]

    def evidence(self) -> dict[str, Any] | None:
        return traits.evidence(self.inner)

    def segment_count(self, hours: float) -> float:
        return traits.segment_count(self.inner, hours)
