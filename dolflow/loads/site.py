"""What snow and wind share: a site, fitted to the annual maxima of a weather file."""

import math
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dolflow.errors import InputError
from dolflow.loads.base import Kind, Load
from dolflow.loads.weather.file import WeatherFile
from dolflow.loads.weather.keys import FileKeys, Quantity
from dolflow.loads.weather.maxima import GUMBEL_SCALE
from dolflow.loads.weather.readings import Readings

_UNCARRIED = "The uncertainty of that fit is not in the bands."


class Gumbel(NamedTuple):
    mode: float
    scale: float

    @classmethod
    def by_moments(cls, maxima: Readings) -> "Gumbel":
        scale = GUMBEL_SCALE * float(maxima.values.std(ddof=1))
        return cls(float(maxima.values.mean()) - np.euler_gamma * scale, scale)

    def value(self, return_period: float) -> float:
        return self.mode - self.scale * math.log(-math.log1p(-1 / return_period))


class Site(Kind, FileKeys):
    maxima: str | None = None
    file_keys: ClassVar[set[str]] = set(FileKeys.model_fields)
    _later_keys: ClassVar[set[str]]  # absent from stored identities, and so left out at their defaults
    _quantity: ClassVar[Quantity]
    _fitted: str = ""
    _literal: bool = True
    _cautions: tuple[str, ...] = ()

    def cautions(self) -> list[str]:
        return list(self._cautions)

    @property
    def read_anew(self) -> bool:
        return not self._literal

    @property
    def weather_file(self) -> str | None:
        return self.maxima

    def resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        if self.weather_file is not None:
            return self._from(self.open_file(base).readings(self.station))
        self._check_keys()
        return self

    def open_file(self, base: Path) -> WeatherFile:
        self._check_keys()
        assert self.weather_file is not None
        return WeatherFile(base / self.weather_file, self._quantity, self)

    def at_station(self, file: WeatherFile, station: str | int | None) -> Self:
        """This load at one of the many stations of its file. It keeps nothing of the file but the fit."""
        return self._from(file.readings(station, alone=False))

    @abstractmethod
    def _from(self, readings: Readings) -> Self:
        """This load, fitted to one station."""

    def _account(self, maxima: Readings, origin: str, result: str, doubt: str = _UNCARRIED) -> None:
        """Keep for the report what was used, with what `result`, and what was not."""
        name = Path(self.weather_file or "").name
        fitted = f"The site is fitted to {len(maxima)} annual maxima from {origin}. {result}"
        unused = f" Columns not used: {', '.join(map(repr, maxima.unused))}." if maxima.unused else ""
        left_out = [f"{name}: {'; '.join(maxima.left_out)}."] if maxima.left_out else []
        self._fitted, self._literal = f" {fitted}{unused}", maxima.literal
        self._cautions = (
            f"{fitted} {doubt}",
            *left_out,
            *(f"{name}: {warning}" for warning in maxima.warnings),
        )

    def _check_keys(self) -> None:
        # 'column' has always been allowed to stand idle.
        if self.weather_file is None and (idle := sorted(self.model_fields_set & self.file_keys - {"column"})):
            raise InputError(f"'{idle[0]}' says how to read a file of 'maxima', and there is none. Remove it.")

    def identity(self) -> dict[str, Any]:
        idle = {key for key in self._later_keys if getattr(self, key) == type(self).model_fields[key].default}
        idle |= {"maxima", *self.file_keys}
        return {key: value for key, value in super().identity().items() if key not in idle}


def amount(value: float, unit: str | None) -> str:
    return f"{float(f'{value:.3g}'):g} {unit}" if unit else f"{float(f'{value:.3g}'):g}, in the file's unit"
