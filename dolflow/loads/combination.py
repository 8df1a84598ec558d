"""Sums of independent loads."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads import traits
from dolflow.loads.base import Demand, Kind, Load, Noise, Positive

ONE_LIVE_LOAD = (
    "The design equation has one live load. Here the member is sized for a nominal live load of 1 and "
    "carries the whole sum, whose parts are independent. Codes size it with companion-load factors instead."
)


def superpose(first: Histories, second: Histories) -> Histories:
    from dolflow.loads import kernels

    return Histories(*kernels.superpose(first.level, first.duration, second.level, second.duration))


class Sum(Kind):
    of: Annotated[list[str], Field(min_length=1)]
    factors: list[Positive] | None = None
    _loads: tuple[Load, ...] = ()

    def simulate(self, hours: float, noise: Noise) -> Histories:
        parts = zip(self._loads, self._factors, strict=True)
        return reduce(superpose, (load.simulate(hours, noise).scaled(factor) for load, factor in parts))

    def describe(self) -> str:
        parts = zip(self.of, self._factors, self._loads, strict=True)
        return "Sum of " + " and ".join(f"{k:g} × {name} [{load.describe()}]" for name, k, load in parts) + "."

    def cautions(self) -> list[str]:
        large = [
            f"'factors' holds {k:g}. It multiplies a load: write {k:g}% as {k / 100:g}." for k in self._factors if k > 5
        ]
        return [ONE_LIVE_LOAD, *large, *(caution for load in self._loads for caution in load.cautions())]

    @property
    def _factors(self) -> list[float]:
        return self.factors or [1.0] * len(self.of)

    @property
    def read_anew(self) -> bool:
        return any(traits.is_read_anew(load) for load in self._loads)

    def resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        if len(self._factors) != len(self.of):
            raise InputError(f"'factors' has {len(self._factors)} values for {len(self.of)} loads. Give one each.")
        total = self.model_copy()
        total._loads = tuple(find(name) for name in self.of)
        return total

    def demands(self) -> list[Demand]:
        parts = zip(self._loads, self._factors, strict=True)
        return [each._replace(nominal=k * each.nominal) for load, k in parts for each in traits.demands(load)]

    def parts(self) -> list[Load]:
        return list(self._loads)

    def identity(self) -> dict[str, Any]:
        return {"factors": self._factors}

    def segment_count(self, hours: float) -> float:
        return sum(traits.segment_count(load, hours) for load in self._loads)
