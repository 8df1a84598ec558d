"""Floor loads by use and loaded area, from the JCSS Probabilistic Model Code."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads.base import Kind, Load, Noise, Positive
from dolflow.loads.combination import superpose
from dolflow.loads.events import overlapping, periods
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR


class Part(NamedTuple):
    """In kN/m²."""

    mean: float
    sd_floor: float  # σ_V, between floors
    sd_spot: float  # σ_U, from spot to spot
    years: float  # between one load and the next, on average
    days: float = 0.0  # that an intermittent load lasts


class Use(NamedTuple):
    area: float  # A₀, in m²
    sustained: Part
    intermittent: Part | None = None


# Where the code gives a range this is its middle, and "over 10" years is 10.
USES = {
    "office": Use(20, Part(0.5, 0.3, 0.6, 5), Part(0.2, 0, 0.4, 0.3, 2)),
    "residence": Use(20, Part(0.3, 0.15, 0.3, 7), Part(0.3, 0, 0.4, 1, 2)),
    "hotel": Use(20, Part(0.3, 0.05, 0.1, 10), Part(0.2, 0, 0.4, 0.1, 2)),
    "classroom": Use(100, Part(0.6, 0.15, 0.4, 10), Part(0.5, 0, 1.4, 0.3, 3)),
    "retail": Use(100, Part(0.9, 0.6, 1.6, 3), Part(0.4, 0, 1.1, 1, 7.5)),
    "library": Use(20, Part(1.7, 0.5, 1.0, 10)),
    "storage": Use(100, Part(3.5, 2.5, 6.9, 0.55)),
}


class Occupancy(Kind):
    use: Literal["office", "residence", "hotel", "classroom", "retail", "library", "storage"]
    area: Positive  # m²
    nominal: Positive  # kN/m²
    kappa: Annotated[float, Field(ge=1, le=3)] = 2.0
    sustained_years: Positive | None = None
    intermittent_years: Positive | None = None
    intermittent_days: Annotated[float, Field(gt=0, le=365)] | None = None
    intermittent_law: Literal["gamma", "exponential"] = "gamma"

    def simulate(self, hours: float, noise: Noise) -> Histories:
        part = self._sustained
        duration, used = periods([part.years], hours, noise)
        level = self._sizes(part.mean, self._variance(part), noise.normals(used))
        sustained = Histories(level, duration[:, : level.shape[1]])
        if (brief := self._intermittent) is None:
            return sustained
        held = 24 * brief.days  # arrivals begin this long before the life, so that its first day is like any other
        gaps, used = periods([brief.years], hours + held, noise)
        variance = self._variance(brief) if self.intermittent_law == "gamma" else brief.mean**2
        sizes = self._sizes(brief.mean, variance, noise.normals(used - 1))
        starts = np.cumsum(gaps[:, : sizes.shape[1]], axis=1) - held
        return superpose(sustained, overlapping(starts, sizes, held, hours))

    def describe(self) -> str:
        part = self._sustained
        text = (
            f"JCSS {self.use} load on {self.area:g} m² with κ = {self.kappa:g}, over a nominal {self.nominal:g} kN/m². "
            f"A gamma sustained load of mean {part.mean:g} and standard deviation {self._variance(part) ** 0.5:.3g} "
            f"kN/m² changes every {part.years:g} years on average."
        )
        if brief := self._intermittent:
            text += (
                f" Intermittent loads, {self.intermittent_law} with mean {brief.mean:g} kN/m², come every "
                f"{brief.years:g} years and last {brief.days:g} days."
            )
        return text

    def cautions(self) -> list[str]:
        if 1 < self.nominal / (mean := self._sustained.mean) < 20:
            return []
        return [
            f"'nominal' is {self.nominal:g} kN/m², where the mean sustained load is {mean:g}. "
            "Give your code's floor load in kN/m²: 40 psf is 1.92."
        ]

    @property
    def usual_action(self) -> str:
        return "imposed" if USES[self.use].intermittent else "storage"

    @property
    def _sustained(self) -> Part:
        part = USES[self.use].sustained
        return part._replace(years=self.sustained_years or part.years)

    @property
    def _intermittent(self) -> Part | None:
        if (part := USES[self.use].intermittent) is None:
            return None
        return part._replace(years=self.intermittent_years or part.years, days=self.intermittent_days or part.days)

    def _variance(self, part: Part) -> float:
        return part.sd_floor**2 + part.sd_spot**2 * self.kappa * min(1.0, USES[self.use].area / self.area)

    def _sizes(self, mean: float, variance: float, z: Array) -> Array:
        from dolflow.loads.marginals import gamma_table, size

        return size(gamma_table(mean**2 / variance, variance / mean / self.nominal), z)

    def resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        idle = sorted(key for key in self.model_fields_set if key.startswith("intermittent"))
        if idle and self._intermittent is None:
            raise InputError(f"the use '{self.use}' has no intermittent load. Remove '{idle[0]}'.")
        return self

    def segment_count(self, hours: float) -> float:
        brief = self._intermittent
        return hours / HOURS_PER_YEAR * (1 / self._sustained.years + (2 / brief.years if brief else 0)) + 2
