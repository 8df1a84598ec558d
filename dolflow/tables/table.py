"""A user's table: every column, and an account of the rows left out."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dolflow.errors import InputError
from dolflow.tables.column import Column
from dolflow.tables.grid import Grid
from dolflow.tables.names import is_called
from dolflow.tables.numbers import Notation, is_number
from dolflow.tables.write import FORMULA_STARTS

_log = logging.getLogger(__name__)
_WORD = r"((grand |sub)?totals?|sum|means?|averages?|avg|median|st(an)?d(ard)?\.? ?dev(iation)?\.?|mittelwert|moyenne)"
_SHORT = r"sd|cov|cv|min(imum)?|max(imum)?|5(th| ?%) ?(percentile|fractile)"
# By column. The first names the row, as in 'Mean of ramps'. The second may be a remark, such as 'total failure'.
_SUMMARIES = (
    re.compile(rf"\s*(([^\W\d]+ ){{0,2}}{_WORD}([ _,(]+\S+){{0,3}}|{_SHORT})[:.]?\s*", re.IGNORECASE),
    re.compile(rf"\s*{_WORD}:?\s*", re.IGNORECASE),
)


@dataclass
class Table:
    """A wanted column goes by the reader's name for it, and any other by its header."""

    path: Path
    place: str  # the file, and the sheet if there are several
    columns: list[str]  # the wanted names that were found, in the order asked
    extra: list[str]  # the other columns
    headers: dict[str, str]  # as the file writes each
    rows: NDArray[np.int32]  # the file's own number for each data row
    headerless: bool
    above: list[str]  # the text of each row above the header
    remarks: list[str]  # the sheets and rows left out
    _cells: dict[str, Column] = field(repr=False)
    _units: dict[str, str | None] = field(repr=False)
    _grid: Grid = field(repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def sheet(self) -> str | None:
        return self._grid.sheet

    @property
    def listed(self) -> str:
        return ", ".join(f"'{header}'" for header in self.headers.values())

    def where(self, index: int) -> str:
        return f"{self.place}, row {self.rows[index]}"

    def unit(self, column: str) -> str | None:
        """The unit as the header writes it."""
        return self._units.get(column)

    def find(self, header: str) -> str | None:
        """The column that a user means by `header`."""
        named = [name for name, own in self.headers.items() if is_called(own, header)]
        return next(iter(named), header if header in self.columns else None)

    def cells(self, column: str) -> list[str]:
        """As they stand, for `number`."""
        return list(self._cells[column])

    def chunks(self, column: str) -> Iterator[Sequence[str]]:
        """`cells` a few thousand at a time, for a long table."""
        return self._cells[column].parts()

    def texts(self, column: str) -> list[str]:
        @cache  # so that equal cells share one string
        def text(cell: str) -> str:
            cell = cell.strip()
            return cell[1:] if cell[:1] == "'" and cell[1:2] in FORMULA_STARTS else cell

        texts = list(map(text, self._cells[column]))
        if self._grid.guessed_encoding and not all(map(str.isascii, texts)):
            _log.warning("%s is not UTF-8. The text in '%s' was read as Windows-1252.", self.path, column)
        return texts

    def number(self, column: str, cell: str) -> float:
        """A cell of `column`, or the numeric part of one. A ValueError finishes the sentence that it starts."""
        teachers = self._teachers(column)
        if teachers not in self._notations:
            cells = chain.from_iterable(self._cells[name] for name in teachers)
            self._notations[teachers] = Notation.of(cells, self._grid.delimiter)
        return self._notations[teachers].parse(cell)

    def numbers(self, column: str, *, blank_ok: bool = False, blanks: Collection[str] = ()) -> np.ndarray:
        """Finite numbers, and NaN for an empty cell if `blank_ok`. The words in `blanks` count as empty."""
        values, start = np.empty(len(self)), 0
        plain = self._grid.delimiter != ";" and not any(self._cells[name].has_comma for name in self._teachers(column))
        for part in self._cells[column].parts():
            own = _plain_numbers(part, blanks) if plain else np.full(len(part), np.nan)
            for index in np.flatnonzero(~np.isfinite(own)).tolist():
                cell = part[index]
                if cell.strip() and cell.strip() not in blanks:
                    try:
                        own[index] = self.number(column, cell)
                    except ValueError as error:
                        raise InputError(f"{self.where(start + index)}, column '{column}': '{cell}' {error}.") from None
                elif not blank_ok:
                    raise InputError(f"{self.where(start + index)}, column '{column}' is empty. Give a number.")
            values[start : start + len(part)] = own
            start += len(part)
        return values

    def without(self, dropped: NDArray[np.bool_], why: str) -> "Table":
        """The table less some rows, with a remark that counts them."""
        if not dropped.any():
            return self
        cells = {name: column.take(~dropped) for name, column in self._cells.items()}
        remarks = [*self.remarks, f"{name_rows(self.rows[dropped])} left out: {why}"]
        return replace(self, rows=self.rows[~dropped], remarks=remarks, _cells=cells)

    def demoted(self, column: str) -> "Table":
        """The table with a wanted column among the others, under its header."""
        names = {name: name for name in self.headers} | {column: f"'{self.headers[column]}'"}
        return replace(
            self,
            columns=[name for name in self.columns if name != column],
            extra=[*self.extra, names[column]],
            headers={names[name]: header for name, header in self.headers.items()},
            _cells={names[name]: cells for name, cells in self._cells.items()},
            _units={names[name]: unit for name, unit in self._units.items()},
        )

    def selected(self, where: Mapping[str, object]) -> "Table":
        """The rows that have, in each of these columns, its value or one of its list of values."""
        table = self
        for header, given in where.items():
            if (column := self.find(header)) is None:
                raise InputError(f"{self.place} has no column '{header}' to select by. Its columns: {self.listed}.")
            values = [str(value).strip() for value in (given if isinstance(given, list | tuple | set) else [given])]
            wanted, texts = {self.comparable(column, value) for value in values}, table.texts(column)
            differs = {text: self.comparable(column, text) not in wanted for text in set(texts)}
            why = f"'{self.headers[column]}' is not {' or '.join(map(repr, values))}"
            table = table.without(np.array([differs[text] for text in texts], bool), why)
        return table

    def summary_rows(self) -> NDArray[np.bool_]:
        """Rows labelled as a mean, a total or the like. A label that many rows bear is a class, not a summary."""
        found = np.zeros(len(self), bool)
        for name, pattern in zip(self.headers, _SUMMARIES, strict=False):
            labels: set[str] = set()
            for part in self._cells[name].parts() if name in self.extra else ():
                labels.update(filter(pattern.fullmatch, set(part)))
            for label in labels:
                own = np.fromiter((cell == label for cell in self._cells[name]), bool)
                found |= own & (own.sum() <= max(3, len(self) / 10))
        return found

    def comparable(self, column: str, text: str) -> str | float:
        """Equal for the same number, or the same words in any letter case."""
        try:
            return self.number(column, text) if is_number(text) else " ".join(text.casefold().split())
        except ValueError:
            return text

    def _teachers(self, column: str) -> tuple[str, ...]:
        """The columns whose cells show how numbers are written in this one."""
        return (*self.columns, *[column] * (column not in self.columns))

    @cached_property
    def _notations(self) -> dict[tuple[str, ...], Notation]:
        return {}


def _plain_numbers(cells: Sequence[str], blanks: Collection[str]) -> np.ndarray:
    """For a table where a point can only be a decimal point. NaN leaves a cell to the careful way."""
    try:
        if "_" not in "".join(cells):
            return np.array([cell if cell and cell not in blanks else "nan" for cell in cells], dtype=float)
    except ValueError:
        pass
    return np.full(len(cells), np.nan)


def name_rows(rows: Sequence[int] | NDArray) -> str:
    if len(rows) == 1:
        return f"row {rows[0]}"
    return f"{len(rows):,} rows ({', '.join(map(str, rows[:4]))}{', …' * (len(rows) > 4)})"
