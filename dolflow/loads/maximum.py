"""A load stated as code committees do, by the Gumbel law of its largest value in a reference period."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads.base import Kind, Load, Noise, Positive
from dolflow.loads.combination import superpose
from dolflow.loads.events import one_in_each
from dolflow.loads.weather.maxima import GUMBEL_SCALE
from dolflow.units import HOURS_PER_YEAR


class Timing(NamedTuple):
    events_per_year: float
    event_hours: float
    sustained_share: float


# The law of a maximum says nothing of durations. docs/loads.md gives the grounds for these.
_TIMINGS = {"imposed": Timing(0.2, 336.0, 0.5), "snow": Timing(1.0, 168.0, 0.0), "wind": Timing(1.0, 3.0, 0.0)}


class Maximum(Kind):
    process: Literal["imposed", "snow", "wind"]
    cov: Annotated[float, Field(gt=0, le=1)]
    characteristic: Positive  # in the unit of `mean`
    mean: Positive = 1.0
    reference_years: Positive = 50.0
    events_per_year: Positive | None = None
    event_hours: Positive | None = None
    sustained_share: Annotated[float, Field(ge=0, lt=1)] | None = None  # of an event, through the rest of its period

    def simulate(self, hours: float, noise: Noise) -> Histories:
        from dolflow.loads.marginals import gumbel_table, size

        rate, held, share = self._timing
        mean = self.mean / self.characteristic
        scale = GUMBEL_SCALE * self.cov * mean
        # The largest of n Gumbel events is Gumbel too, with a mode ln n scales higher.
        mode = mean - scale * (np.euler_gamma + math.log(rate * self.reference_years))
        sizes = size(gumbel_table(mode, scale, 1, 1.0, 0.0), noise.normals(self._events(hours)))
        events = one_in_each(HOURS_PER_YEAR / rate, (1 - share) * sizes, held, noise.rng)
        return superpose(events, Histories(share * sizes, HOURS_PER_YEAR / rate)) if share else events

    def describe(self) -> str:
        rate, held, share = self._timing
        often = f"{rate:g} a year" if rate >= 1 else f"one in {1 / rate:g} years"
        rest = f", and {share:g} of each stays for the rest of its period" if share else ""
        return (
            f"{self.process.capitalize()} load with a Gumbel {self.reference_years:g}-year maximum of mean "
            f"{self.mean:g} and CoV {self.cov:g}, over a characteristic value of {self.characteristic:g}. "
            f"Its events, {often}, last {held:g} h{rest}."
        )

    def cautions(self) -> list[str]:
        cautions = []
        if self.event_hours is None:
            cautions.append(
                f"The law of a maximum gives no durations. Peaks of {self._timing.event_hours:g} h are assumed, and "
                "the load-duration factor rests on that. Give your own in 'event_hours'."
            )
        if not 0.1 < (ratio := self.mean / self.characteristic) < 3:
            cautions.append(f"'mean' is {ratio:.3g} times 'characteristic'. Give the two in one unit.")
        return cautions

    @property
    def usual_action(self) -> str:
        return self.process

    @property
    def _timing(self) -> Timing:
        return _TIMINGS[self.process]._replace(**self.model_dump(include=set(Timing._fields), exclude_none=True))

    def _events(self, hours: float) -> int:
        return max(1, math.ceil(hours / HOURS_PER_YEAR * self._timing.events_per_year - 1e-9))

    def resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        rate, held, _ = self._timing
        if rate * held > HOURS_PER_YEAR:
            raise InputError(f"{rate:g} events of {held:g} h do not fit in a year. Lower 'event_hours'.")
        if not math.isclose(events := rate * self.reference_years, round(events), rel_tol=1e-3):
            raise InputError(
                f"'reference_years' must hold a whole number of events, and {self.reference_years:g} years hold "
                f"{events:g}. Change it or 'events_per_year'."
            )
        return self.model_copy(update={"events_per_year": round(events) / self.reference_years})

    def segment_count(self, hours: float) -> float:
        return (3 if self._timing.sustained_share else 2) * self._events(hours) + 1
