"""Wind: storms whose largest in a year has the pressure V² η, over that product's own return value."""

import math
from statistics import NormalDist
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads.base import Noise, Positive, Variation
from dolflow.loads.events import one_in_each
from dolflow.loads.site import Gumbel, Site, amount
from dolflow.loads.weather.keys import Quantity
from dolflow.loads.weather.maxima import GUMBEL_SCALE, annual_maxima
from dolflow.loads.weather.readings import Readings
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR

WIND = Quantity(
    ("speed", "wind speed"),
    r"^(?!.*(dir|chill|press|run|load)).*(speed|gust|wind|velocity|\b(wsf\w|wspd)\b)",
    lies=False,
)
_PRESSURE_UNITS = {"pa", "kpa", "hpa", "mpa", "psf", "psi", "n/m2", "kn/m2", "n/m²", "kn/m²"}


class Wind(Site):
    cov: Annotated[float, Field(gt=0, le=1)] | None = None  # of the annual maximum speed
    storm_hours: Annotated[float, Field(gt=0, le=HOURS_PER_YEAR)] = 3.0
    return_period: Annotated[float, Field(gt=1)] = 50.0
    eta_cov: Variation = 0.22
    eta_bias: Positive = 0.68
    speed_bias: Positive | None = None
    nominal: Positive | None = None  # the V² η that counts as 1
    storms_per_year: Annotated[int, Field(ge=1)] = 1
    _later_keys: ClassVar[set[str]] = {"storms_per_year"}
    _quantity: ClassVar[Quantity] = WIND

    def simulate(self, hours: float, noise: Noise) -> Histories:
        from dolflow.loads.marginals import size, split_table

        storms = self.storms_per_year
        z = noise.normals(math.ceil(hours / HOURS_PER_YEAR) * storms)
        sizes = size(split_table(self._table(), storms), z) / self._nominal()
        return one_in_each(HOURS_PER_YEAR / storms, sizes, self.storm_hours, noise.rng)

    def describe(self) -> str:
        nominal = f"{self.nominal:g}" if self.nominal else f"its {self.return_period:g}-year value"
        storms = f"One storm of {self.storm_hours:g} h a year."
        if self.storms_per_year > 1:
            storms = f"{self.storms_per_year} storms of {self.storm_hours:g} h a year. The largest has a"
        return (
            f"Wind. {storms} Gumbel speed V with CoV {self.cov:.3g}, "
            f"pressure factor η with CoV {self.eta_cov:g}, and V² η over {nominal}.{self._fitted}"
        )

    def cautions(self) -> list[str]:
        speed = self.speed_bias or 1.0
        if self.nominal and (ratio := speed**2 * self.eta_bias / self.nominal) > 3:
            biased = f"A usual year's storm is {ratio:.3g} times 'nominal'. A bias is a ratio, not a percentage."
            return [*super().cautions(), biased]
        return super().cautions()

    @property
    def usual_action(self) -> str:
        return "wind"

    def _table(self) -> Array:
        from dolflow.loads.marginals import gumbel_table

        assert self.cov is not None
        mean = self.speed_bias or (1 + 3.050 * self.cov) / (1 + 2.592 * self.cov)
        scale = GUMBEL_SCALE * self.cov * mean
        return gumbel_table(mean - np.euler_gamma * scale, scale, 2, self.eta_bias, self.eta_cov)

    def _nominal(self) -> float:
        from dolflow.loads.marginals import size

        score = NormalDist().inv_cdf(1 - 1 / self.return_period)
        return self.nominal or float(size(self._table(), np.array(score)))

    def _check_keys(self) -> None:
        super()._check_keys()
        if (self.cov is None) == (self.maxima is None):
            raise InputError("a wind load needs either 'cov' or a file of 'maxima'.")
        if self.nominal is None and {"eta_bias", "speed_bias"} & self.model_fields_set:
            raise InputError(
                "a bias would change nothing, because the load is divided by its own return value. "
                "Also give 'nominal', the V² η that the design assumes."
            )
        if self.storms_per_year * self.storm_hours > HOURS_PER_YEAR:
            raise InputError(f"{self.storms_per_year} storms of {self.storm_hours:g} h do not fit in a year.")

    def _from(self, readings: Readings) -> Self:
        maxima, origin = annual_maxima(readings, WIND, self)
        if (maxima.unit or "").lower() in _PRESSURE_UNITS:
            raise InputError(f"{self.maxima} is in {maxima.unit}, a pressure. Give annual maximum speeds.")
        if "pressure" in maxima.header.lower():
            maxima = maxima.warning(f"'{maxima.header}' is taken as a speed, and squared.")
        wind = self.model_copy(update={"cov": float(maxima.values.std(ddof=1)) / float(maxima.values.mean())})
        speed = amount(Gumbel.by_moments(maxima).value(self.return_period), maxima.unit)
        wind._account(maxima, origin, f"Its {self.return_period:g}-year speed is {speed}.")
        return wind

    def segment_count(self, hours: float) -> float:
        return 2 * math.ceil(hours / HOURS_PER_YEAR) * self.storms_per_year + 1
