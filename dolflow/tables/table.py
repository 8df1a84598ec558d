"""The wanted columns of a user's table."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from dolflow.errors import InputError
from dolflow.tables.grid import Grid
from dolflow.tables.numbers import Notation
from dolflow.tables.write import FORMULA_STARTS

_log = logging.getLogger(__name__)


@dataclass
class Table:
    path: Path
    columns: list[str]  # the wanted names that were found, in the order asked
    extra: list[str]  # the other names in the header
    rows: list[int]  # the file's own number for each data row
    headerless: bool
    _cells: dict[str, list[str]] = field(repr=False)
    _units: dict[str, str | None] = field(repr=False)
    _grid: Grid = field(repr=False)

    def where(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def unit(self, column: str) -> str | None:
        """The unit as the header writes it."""
        return self._units.get(column)

    def texts(self, column: str) -> list[str]:
        texts = [cell.strip() for cell in self._cells[column]]
        if self._grid.guessed_encoding and not all(text.isascii() for text in texts):
            _log.warning("%s is not UTF-8. The text in '%s' was read as Windows-1252.", self.path, column)
        return [text[1:] if text[:1] == "'" and text[1:2] in FORMULA_STARTS else text for text in texts]

    def numbers(self, column: str, *, blank_ok: bool = False, blanks: Collection[str] = ()) -> np.ndarray:
        """Finite numbers, and NaN for an empty cell if `blank_ok`. The words in `blanks` count as empty."""
        cells = self._cells[column]
        if self._is_plain:
            try:
                values = np.array(cells, dtype=float)
                if np.isfinite(values).all() and "_" not in "".join(cells):
                    return values
            except ValueError:
                pass  # the slow way names the cell
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if cell.strip() and cell.strip() not in blanks:
                try:
                    values[index] = self._notation.parse(cell)
                except ValueError as error:
                    raise InputError(f"{self.where(index)}, column '{column}': '{cell}' {error}.") from None
            elif not blank_ok:
                raise InputError(f"{self.where(index)}, column '{column}' is empty. Give a number.")
        return values

    @cached_property
    def _is_plain(self) -> bool:
        """Whether a point can only be a decimal point."""
        commas = any("," in "".join(cells) for cells in self._cells.values())
        return self._grid.delimiter != ";" and not commas

    @cached_property
    def _notation(self) -> Notation:
        return Notation.of(chain.from_iterable(self._cells.values()), self._grid.delimiter)
