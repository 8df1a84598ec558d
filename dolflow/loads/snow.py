"""Roof snow: a ground load times a roof factor.

The ground load is the paper's, with an independent Gumbel value in each segment of each winter, or a station's own.
"""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads.base import Factor, Noise, Positive, Variation
from dolflow.loads.site import Gumbel, Site, amount
from dolflow.loads.weather.depth import as_load, depth_of
from dolflow.loads.weather.keys import Quantity
from dolflow.loads.weather.maxima import annual_maxima
from dolflow.loads.weather.readings import Readings
from dolflow.loads.winters.climate import Climate, Roof
from dolflow.loads.winters.evidence import evidence
from dolflow.loads.winters.families import Distribution
from dolflow.loads.winters.station import read_station
from dolflow.units import HOURS_PER_YEAR

SNOW = Quantity(
    ("maximum", "snow", "load", "depth"),
    r"^(?!.*(fall|new|fresh|total|density|temp|cover|soil|frost))"
    r".*(snow|water equiv|\b(swe|wesd|wteq|snwd|hs)\b|^(annual )?(max|maximum|depth|load)( (depth|load|[a-z]{1,2}))?$)",
    lies=True,
)
_PAPER_KEYS = {"a", "b", "segments", "winter_hours"}


class Snow(Site):
    a: Positive | None = None  # the annual maximum is b − ln(−ln p) / a
    b: float | None = None
    segments: Annotated[int, Field(ge=1)] = 10
    winter_hours: Annotated[float, Field(gt=0, le=HOURS_PER_YEAR)] = 3650.0
    return_period: Annotated[float, Field(gt=1)] = 50.0
    roof_bias: Factor = 0.6
    roof_cov: Variation = 0.42
    roof: Literal["segment", "winter", "building"] = "segment"  # with a record, "winter"
    record: str | None = None
    distribution: Distribution = "gumbel"
    fit_uncertainty: bool = True
    quantity: Literal["depth", "load"] | None = None  # of the file's readings
    file_keys: ClassVar[set[str]] = Site.file_keys | {"quantity", "record"}
    _later_keys: ClassVar[set[str]] = {"distribution", "fit_uncertainty"}
    _quantity: ClassVar[Quantity] = SNOW
    _climate: Climate | None = None

    def simulate(self, hours: float, noise: Noise) -> Histories:
        from dolflow.loads.marginals import gumbel_table, lognormal, size

        years, each = math.ceil(hours / HOURS_PER_YEAR), self.winter_hours / self.segments
        if self._climate:
            roof = Roof(self.roof_bias, self.roof_cov, once=self.roof == "building")
            nominal = self._climate.value(self.return_period)
            return self._climate.simulate(years, noise, roof, nominal, self.fit_uncertainty)
        z = noise.normals(years * self.segments)
        # The largest of a winter's segments is the annual maximum, so each has a mode ln(segments) lower.
        ground = ((self._mode - math.log(self.segments)) / self._nominal, 1 / self._nominal, 1)
        if self.roof == "segment":
            snow = size(gumbel_table(*ground, self.roof_bias, self.roof_cov), z)
        else:
            factor = lognormal(noise.normal(), self.roof_bias, self.roof_cov)
            snow = size(gumbel_table(*ground, 1.0, 0.0), z) * factor[:, None]
        level = np.zeros((noise.count, years, self.segments + 1))
        level[:, :, :-1] = snow.reshape(noise.count, years, self.segments)
        year = [each] * self.segments + [HOURS_PER_YEAR - self.winter_hours]
        return Histories(level.reshape(noise.count, -1), np.tile(year, years))

    def describe(self) -> str:
        if climate := self._climate:
            family = climate.fit.best.family
            law = f"Each winter's peak is {family.label}, fitted by {family.method}"
            course = f"Its course is that of one of the {climate.courses.neighbours} observed winters nearest in size"
        else:
            law = f"Gumbel annual maximum with A = {self.a:.4g} and B = {self.b:.4g}"
            course = f"{self.segments} segments of {self.winter_hours / self.segments:g} h a winter"
        return (
            f"Snow. {law}, over its {self.return_period:g}-year value. {course}. "
            f"Roof factor with bias {self.roof_bias:g} and CoV {self.roof_cov:g}, drawn per {self.roof}.{self._fitted}"
        )

    @property
    def weather_file(self) -> str | None:
        return self.maxima if self.record is None else self.record

    @property
    def usual_action(self) -> str:
        return "snow"

    @property
    def _mode(self) -> float:
        """In units of the Gumbel scale, like `_nominal`."""
        assert self.a is not None and self.b is not None
        return self.a * self.b

    @property
    def _nominal(self) -> float:
        return self._mode - math.log(-math.log1p(-1 / self.return_period))

    def _check_keys(self) -> None:
        super()._check_keys()
        ways = (self.a is not None or self.b is not None, self.maxima is not None, self.record is not None)
        if sum(ways) != 1 or (self.a is None) != (self.b is None):
            raise InputError(
                "a snow load needs either the Gumbel parameters 'a' and 'b', or a file of 'maxima', "
                "or a daily 'record'."
            )
        given = self.model_fields_set
        if self.record is None:
            own = {"distribution": self.distribution != "gumbel", "roof": self.roof == "winter"}
            own["fit_uncertainty"] = self.fit_uncertainty and "fit_uncertainty" in given
            if key := next((key for key, used in own.items() if used), None):
                raise InputError(f"this value of '{key}' needs a daily 'record'. Give one, or remove the key.")
        elif idle := sorted(given & {"segments", "winter_hours"}):
            raise InputError(f"the 'record' gives each winter's course. Remove '{idle[0]}'.")
        elif self.roof == "segment" and "roof" in given:
            raise InputError("""a 'record' has no equal segments. Give roof = "winter" or "building".""")
        if self.weather_file is None:
            self._check_nominal(self._nominal)

    def _check_nominal(self, nominal: float) -> None:
        if nominal > 0:
            return
        if self.record is None:
            raise InputError("these Gumbel parameters give no snow at the return period. Check 'a' and 'b'.")
        raise InputError(f"the record gives no snow at a 'return_period' of {self.return_period:g} years.")

    def _from(self, readings: Readings) -> Self:
        if self.record is not None:
            return self._from_record(readings)
        maxima, origin = annual_maxima(readings, SNOW, self)
        maxima, metres = as_load(maxima, self.quantity)
        law = Gumbel.by_moments(maxima)
        snow = self.model_copy(update={"a": 1 / law.scale, "b": law.mode})
        snow._account(maxima, origin, self._result(law.value(self.return_period), maxima.unit, metres))
        return snow

    def _from_record(self, readings: Readings) -> Self:
        climate, maxima, origin, metres = read_station(readings, SNOW, self, self.quantity, self.distribution)
        snow = self.model_copy(update={"roof": "building" if self.roof == "building" else "winter"})
        snow._climate = climate
        result = self._result(climate.value(self.return_period), maxima.unit, metres)
        doubt = "in β itself, and not in the bands" if self.fit_uncertainty else "left out"
        snow._account(maxima, origin, f"{result} {climate.describe()}", f"The uncertainty of that fit is {doubt}.")
        return snow

    def _result(self, value: float, unit: str | None, metres: float | None) -> str:
        self._check_nominal(value)
        result = amount(value, unit)
        if metres:
            depth = amount(depth_of(value) / metres, unit)
            result = f"{amount(value, 'kPa')}, or a depth of {depth}, with depths turned into loads as by the JCSS"
        return f"Its {self.return_period:g}-year value is {result}."

    def identity(self) -> dict[str, Any]:
        if self._climate is None:
            return super().identity()
        used = {key: value for key, value in super().identity().items() if key not in _PAPER_KEYS}
        return used | {"record": self._climate.digest}

    def evidence(self) -> dict[str, Any] | None:
        return evidence(self._climate, self.return_period) if self._climate else None

    def segment_count(self, hours: float) -> float:
        each = self._climate.courses.segments if self._climate else self.segments + 1
        return math.ceil(hours / HOURS_PER_YEAR) * each
