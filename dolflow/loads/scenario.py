"""The design equation: from standardised loads to stress in the member."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dolflow.errors import RunError
from dolflow.histories import Histories, fault_of
from dolflow.loads import traits
from dolflow.loads.base import Factor, Load, Noise, NotNegative, Positive, Settings
from dolflow.loads.dead import DeadOnly
from dolflow.loads.declared import Declared, lognormal_spread
from dolflow.numerics import Array

BelowOne = Annotated[float, Field(ge=0, lt=1)]


class Basis(Settings):
    """How a study's members are sized, and their dead load. The defaults are the paper's."""

    characteristic_strength: Positive = 20.68  # MPa
    dead_load_factor: Factor = 1.25
    live_load_factor: Factor = 1.5
    dead_load_mean: Factor = 1.05
    dead_load_sd: BelowOne = 0.1
    resistance_model_cov: BelowOne = 0.0
    load_effect_model_cov: BelowOne = 0.0


class Member(Basis):
    dead_to_live: NotNegative = 0.25
    design_load: Positive | None = None  # a code's greatest combination, in place of the two load factors


class Drawn(NamedTuple):
    """All that is random in the stress. It serves every ratio of one load."""

    dead_score: Array
    model_factor: Array  # on the whole stress
    live: Histories

    def take(self, rows: NDArray[np.intp]) -> "Drawn":
        return Drawn(self.dead_score[rows], self.model_factor[rows], self.live.take(rows))


def is_dead(load: Load) -> bool:
    return isinstance(load.inner if isinstance(load, Declared) else load, DeadOnly)


@dataclass(frozen=True)
class Scenario:
    """One load on one member."""

    name: str
    load: Load
    member: Member
    load_name: str  # keys the random streams, so that a load's ratios share them
    group: str  # the entry of the study's `scenarios` that it came from
    weight: float = 1.0

    def live(self, hours: float, noise: Noise) -> Histories:
        live = self.load.simulate(hours, noise)
        if problem := fault_of(live, hours):
            raise RunError(f"The load of scenario '{self.load_name}' {problem}")
        return live.until(hours)

    def draw(self, hours: float, noise: Noise) -> Drawn:
        dead_score, factor = noise.normal(), self._model_factor(noise)
        if isinstance(self.load, Declared) and is_dead(self.load):  # there is no live load for it to multiply
            factor = factor * self.load.role.draw(noise)
        return Drawn(dead_score, factor, self.live(hours, noise))

    def stress(self, hours: float, noise: Noise) -> Histories:
        """Histories of the stress at φ = 1, in MPa."""
        return self.stress_of(self.draw(hours, noise))

    def stress_of(self, drawn: Drawn) -> Histories:
        member = self.member
        dead = member.dead_load_mean + member.dead_load_sd * drawn.dead_score
        ratio, live_factor = member.dead_to_live, member.live_load_factor
        if is_dead(self.load) or (member.design_load and not traits.demands(self.load)):  # or a sum of dead loads
            ratio, live_factor = 1.0, 0.0
        design_load = member.design_load or ratio * member.dead_load_factor + live_factor
        scale = member.characteristic_strength / design_load * drawn.model_factor
        level = scale[:, None] * np.maximum(ratio * dead[:, None] + drawn.live.level, 0.0)
        return Histories(level, drawn.live.duration)

    def _model_factor(self, noise: Noise) -> Array:
        """Θ_E / Θ_R, which is one lognormal."""
        effect, resistance = map(
            lognormal_spread, (self.member.load_effect_model_cov, self.member.resistance_model_cov)
        )
        if not (spread := math.hypot(effect, resistance)):
            return np.ones(noise.count)
        return np.exp((resistance**2 - effect**2) / 2 + spread * noise.normal())
