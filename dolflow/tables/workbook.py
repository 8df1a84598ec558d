"""The sheets of an xlsx workbook, as text cells."""

import io
import warnings
from pathlib import Path
from typing import Any

from dolflow.errors import InputError
from dolflow.tables.grid import Row
from dolflow.tables.numbers import Stored


def sheets(path: Path, data: bytes) -> dict[str, list[Row]]:
    """The visible sheets by name."""
    book = _open(path, data, values=False)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    has_formulas = any(cell.data_type == "f" for sheet in visible for row in sheet.rows for cell in row)
    results = _open(path, data, values=True) if has_formulas else book
    return {sheet.title: _rows(sheet, results[sheet.title]) for sheet in visible}


def _open(path: Path, data: bytes, *, values: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            return openpyxl.load_workbook(io.BytesIO(data), data_only=values)
    except Exception as error:  # zip, XML and openpyxl each raise their own
        raise InputError(f"{path}: not a readable xlsx workbook ({error}). Save it as xlsx or CSV.") from None


def _rows(sheet: Any, results: Any) -> list[Row]:
    cells = [[_text(cell, results.cell(cell.row, cell.column)) for cell in row] for row in sheet.rows]
    for merged in sheet.merged_cells.ranges:
        # A value merged down a column, such as a group's load, holds for every row of it.
        for row in cells[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = cells[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(cells, 1))


def _text(cell: Any, result: Any) -> str:
    value = result.value
    if value is None:
        never_calculated = cell.data_type == "f" and result.data_type == "n"
        return f"{cell.value} (a formula with no saved result)" if never_calculated else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{100 * value:g}%" if "%" in result.number_format else Stored(repr(value))
    return str(value)
