"""Reading a table: the header, then the rows under it."""

import re
from collections.abc import Sequence
from pathlib import Path

from dolflow.errors import InputError
from dolflow.tables.grid import Row, grids
from dolflow.tables.header import Header, assume_header, find_header, is_comment
from dolflow.tables.table import Table
from dolflow.tables.units import is_unit

_SUMMARY = re.compile(r"\s*((grand |sub)?totals?|sum|mean|average|avg|median|std\.? ?dev\.?):?\s*", re.I)


def read_table(
    path: Path, columns: Sequence[str], *, required: Sequence[str], headerless: Sequence[str] | None = None
) -> Table:
    """Read the wanted `columns` of a CSV or xlsx file, or raise an InputError that says why not.

    Names match whatever their letter case, spaces and unit. A file of numbers alone takes the names
    in `headerless`, if it has that many columns.
    """
    path = Path(path)
    header = _header(path, columns, required, headerless)
    rows = _body(path, header)
    units = {name: unit for name, _, unit in header.found}
    if header.row and rows and (below := _unit_row(header, rows[0][1])):
        units = {name: unit or below.get(name) for name, unit in units.items()}
        rows = rows[1:]
    if not rows:
        raise InputError(f"{path}: there are no rows under the header in row {header.row}.")
    positions = {name: position for name, position, _ in header.found}
    others = [cell.strip() for at, cell in enumerate(header.cells) if at not in positions.values()]
    return Table(
        path,
        list(headerless or ()) if not header.row else [name for name in columns if name in positions],
        [name for name in others if name],
        [number for number, _ in rows],
        not header.row,
        {name: [cells[position] for _, cells in rows] for name, position in positions.items()},
        units,
        header.grid,
    )


def _header(path: Path, columns: Sequence[str], required: Sequence[str], headerless: Sequence[str] | None) -> Header:
    readings = grids(path)
    headers = [header for grid in readings if (header := find_header(grid, columns))]
    if not headers and headerless:
        headers = [header for grid in readings if (header := assume_header(grid, headerless))]
    if not headers:
        raise InputError(
            f"{path}: found no header row. Start the table with a row that names its columns: "
            f"{', '.join(required or columns)}."
        )
    sheets = [f"'{h.grid.sheet}'" for h in headers if h.grid.sheet and h.names >= set(required)]
    if len(sheets) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(sheets)} each hold such a table. Save each as its own file."
        )
    # Spaces split a title into words that may happen to be names, so they only win outright.
    header = max(headers, key=lambda h: (h.names >= set(required), len(h.names), h.grid.delimiter != " ", len(h.cells)))
    if header.row and (missing := [name for name in required if name not in header.names]):
        raise InputError(
            f"{path}, row {header.row}: there is no column {', '.join(map(repr, missing))}. "
            f"The row holds: {', '.join(cell.strip() for cell in header.cells if cell.strip())}."
        )
    names = [name for name, _, _ in header.found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}, row {header.row}: two columns are named '{twice[0]}'. Rename one.")
    return header


def _body(path: Path, header: Header) -> list[Row]:
    width = len(header.cells)
    named = max(position for position, cell in enumerate(header.cells) if cell.strip()) + 1
    others = sorted(set(range(named)) - {position for _, position, _ in header.found})
    rows, short = [], []
    for number, cells in header.grid.rows():
        if number <= header.row or not "".join(cells).strip():
            continue
        if (header.row and cells == header.cells) or (cells[0][:1] == "#" and is_comment(cells)):
            continue
        if len(cells) > named and header.grid.sheet is None:
            spilt = len(cells) > width and header.grid.delimiter == "," and cells[named - 1].strip()
            if spilt or "".join(cells[width:]).strip():
                raise InputError(
                    f"{path}, row {number}: {len(cells)} cells where the table has {width} columns. "
                    "Remove the surplus, or put quotes around a value that holds the delimiter."
                )
        if len(cells) < named:
            short.append(number)
            cells = cells + [""] * (named - len(cells))
        for position in others:
            if position < 2 and _SUMMARY.fullmatch(cells[position]):
                raise InputError(f"{path}, row {number}: '{cells[position]}' is a summary row. Remove it.")
        rows.append((number, cells))
    if short and header.grid.delimiter == " ":
        raise InputError(f"{path}, row {short[0]}: spaces cannot show which cell is empty. Use commas.")
    if len(rows) > 1 and short == [rows[-1][0]] and header.grid.open_ended:
        raise InputError(f"{path}, row {short[0]}: the file ends in the middle of this row. Complete it.")
    return rows


def _unit_row(header: Header, cells: list[str]) -> dict[str, str]:
    """The units, if this row under the names holds nothing else."""
    units = {name: cells[position].strip().strip("()[]") for name, position, _ in header.found}
    units = {name: unit for name, unit in units.items() if unit not in ("", "-")}
    return units if all(map(is_unit, units.values())) else {}
