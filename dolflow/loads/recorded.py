"""Live-load histories read from a file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.loads.base import Kind, Load, Noise, Positive
from dolflow.loads.library import Library, Packed
from dolflow.loads.timeline import read_timeline, refuse
from dolflow.numerics import Array
from dolflow.tables import Table, read_table
from dolflow.tables.dates import Order
from dolflow.tables.names import unit_of
from dolflow.units import HOURS_PER_YEAR

_LARGEST = 20.0  # times the nominal load; more means the file is not standardised
_MOST_VALUES = 20_000_000
_START = [r"(start|begin|from)( date| time)?", r"time ?stamp|date ?time", "date", r"(elapsed )?time|t"]
_END = r"(end|stop|until|to)( date| time)?"


class Recorded(Kind):
    """Each simulated history is one of the file's, taken at random."""

    file: str
    nominal: Positive | None = None  # the file's value for the nominal live load
    column: str = "load"
    date_column: str = "start"
    date_order: Order | None = None
    where: dict[str, Any] = Field(default_factory=dict)
    sheet: str | None = None
    _library: Library
    _notes: str = ""
    _warnings: tuple[str, ...] = ()

    def simulate(self, hours: float, noise: Noise) -> Histories:
        from scipy.special import ndtr

        order = self._library.cut(hours).order  # by peak, so that steering the choice finds the severe ones
        rank = np.minimum((ndtr(noise.normal()) * len(order)).astype(int), len(order) - 1)
        return self._library.take(order[rank], hours)

    def describe(self) -> str:
        return f"{len(self._library)} histories from {Path(self.file).name}, all equally likely. {self._notes}".strip()

    def cautions(self) -> list[str]:
        name = Path(self.file).name
        return [
            f"The {len(self._library)} histories of {name} are taken as all that can happen. "
            "Neither the errors nor the bands allow for worse ones, so a high β is likely to be too high.",
            *(f"{name}: {warning}" for warning in self._warnings),
        ]

    def resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        table = self._table(base / self.file)
        line = read_timeline(table, self.date_column, self.date_order)
        if len(line.lengths) * line.lengths.max() > _MOST_VALUES:
            raise InputError(f"{table.place}: histories × the longest one's rows is over {_MOST_VALUES:,}. Use fewer.")
        recorded = self.model_copy()
        unused = [f"Columns not used: {', '.join(repr(table.headers[own]) for own in table.extra)}."] * bool(
            table.extra
        )
        recorded._notes = " ".join([line.assumed, *unused]).strip()
        recorded._warnings = (*(f"{remark}." for remark in table.remarks), *line.warnings)
        if "history" not in table.columns and table.extra:
            recorded._warnings += (f"Without a column 'history', all rows form one history. {unused[0]}",)
        duration, order, lengths = Packed.of(line.duration), line.order, line.lengths
        del line  # a large file's columns are unpacked one at a time
        recorded._library = Library(Packed.of(self._levels(table)[order]), duration, lengths)
        return recorded

    def _table(self, path: Path) -> Table:
        aliases = {"end": [_END]} | ({"start": _START} if self.date_column == "start" else {})
        columns = ["history", "duration", self.column, self.date_column, "end"]
        table = read_table(path, columns, required=[], aliases=aliases, where=self.where, sheet=self.sheet)
        found = f"Its columns are {table.listed}."
        if self.column not in table.columns:
            raise InputError(
                f"{table.place} has no column '{self.column}'. {found} Name the loads' in the key 'column'."
            )
        if not {"duration", self.date_column} & set(table.columns):
            raise InputError(
                f"{table.place} has no column 'duration', nor one of timestamps. {found} "
                "Rename the durations', or name the timestamps' in the key 'date_column'."
            )
        return table

    def _levels(self, table: Table) -> Array:
        if (unit := table.unit(self.column) or unit_of(table.headers[self.column])) and self.nominal is None:
            raise InputError(f"{table.place}: the loads are in {unit}. Give 'nominal' in the same unit.")
        level = table.numbers(self.column)
        level /= self.nominal or 1.0
        refuse(table, level < 0, "a load cannot be negative.")
        refuse(
            table, level > _LARGEST, f"the load is over {_LARGEST:g} times nominal. Give 'nominal' in the file's unit."
        )
        return level

    def identity(self) -> dict[str, Any]:
        return {"histories": self._library.digest()}

    def segment_count(self, hours: float) -> float:
        shortest = self._library.hours.min()
        if shortest < hours * (1 - 1e-6):
            raise InputError(
                f"the shortest history in {self.file} lasts {shortest / HOURS_PER_YEAR:.6g} years, less than the "
                f"service life of {hours / HOURS_PER_YEAR:g}. Shorten the life, or check the durations' unit "
                "(hours, unless the header says as in 'duration (days)')."
            )
        return self._library.cut(hours).segments
