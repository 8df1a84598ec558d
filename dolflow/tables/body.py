"""The rows under a header."""

from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

from dolflow.errors import InputError
from dolflow.tables.column import Column
from dolflow.tables.grid import Row
from dolflow.tables.header import Header, is_comment, top
from dolflow.tables.names import unit_of
from dolflow.tables.table import Table, name_rows
from dolflow.tables.units import is_unit

_BATCH = 20_000  # rows


def read_body(path: Path, place: str, header: Header, most_rows: int | None = None) -> Table:
    grid, skipped = header.grid, list[int]()
    units = {at: unit_of(cell) if header.row else None for at, cell in enumerate(header.cells)}
    units |= {match.position: match.unit for match in header.found}
    rows = _rows(place, header, skipped)
    first = list(islice(rows, 1))
    if header.row and first and (below := _unit_row(header, first[0][1])):
        units, first = {at: unit or below.get(at) for at, unit in units.items()}, []
    numbers, columns = array("i"), [Column(packed=bool(grid.delimiter)) for _ in header.cells]
    rows = chain(first, rows)
    while batch := list(islice(rows, _BATCH)):
        numbers.extend(number for number, _ in batch)
        if most_rows and len(numbers) > most_rows:
            raise InputError(f"{place} has over {most_rows:,} rows, which is the limit. Keep only those to be used.")
        for column, cells in zip(columns, zip(*(cells for _, cells in batch), strict=False), strict=False):
            column.extend(cells)
    if len(columns) > 2 and header.cells[0] == header.cells[-1] and list(columns[0]) == list(columns[-1]):
        last = len(columns) - 1  # `write_csv` repeats the first column after a byte-order mark
        header = replace(header, cells=header.cells[:last], found=[m for m in header.found if m.position < last])
    names = [match.name for match in header.found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{place}, row {header.row}: two columns are named '{twice[0]}'. Rename one.")
    headers = _headers(header, columns)
    preamble = takewhile(lambda row: row[0] < header.row, top(grid))
    above = {number: " ".join(" ".join(cells).split()) for number, cells in preamble}
    return Table(
        path,
        place,
        names,
        [name for name, _ in headers.values() if name not in names],
        dict(headers.values()),
        np.array(numbers, np.int32),
        not header.row,
        list(above.values()),
        _remarks(above, skipped, grid.hidden_rows.intersection(numbers) if grid.hidden_rows else frozenset()),
        {name: columns[at] for at, (name, _) in headers.items()},
        {name: units[at] for at, (name, _) in headers.items()},
        grid,
    )


def _headers(header: Header, columns: list[Column]) -> dict[int, tuple[str, str]]:
    """Each column's name and header, by position. A column with no header counts if it holds anything."""
    wanted = {match.position: match.name for match in header.found}
    found: dict[int, tuple[str, str]] = {}
    for at, cell in enumerate(header.cells):
        text = " ".join(cell.split()) if header.row else wanted.get(at, "")
        if at in wanted:
            found[at] = wanted[at], text
        elif text or any(map(str.strip, columns[at])):
            text = text or f"column {at + 1}"
            taken = text in wanted.values() or any(text == name for name, _ in found.values())
            found[at] = f"{text}, column {at + 1}" if taken else text, text
    return found


def _rows(place: str, header: Header, skipped: list[int]) -> Iterator[Row]:
    """Each as wide as the header. Comments and repeated headers go to `skipped`."""
    grid, width = header.grid, len(header.cells)
    named = max(position for position, cell in enumerate(header.cells) if cell.strip()) + 1
    count, last, short = 0, 0, list[int]()
    for number, cells in grid.rows():
        if number <= header.row or not "".join(cells).strip():
            continue
        if (header.row and cells == header.cells) or (cells[0][:1] == "#" and is_comment(cells)):
            skipped.append(number)
            continue
        if len(cells) > named and grid.delimiter:
            spilt = len(cells) > width and grid.delimiter == "," and cells[named - 1].strip()
            if spilt or "".join(cells[width:]).strip():
                raise InputError(
                    f"{place}, row {number}: {len(cells)} cells where the table has {width} columns. "
                    "Remove the surplus, or put quotes around a value that holds the delimiter."
                )
        if len(cells) < named:
            if grid.delimiter == " ":
                raise InputError(f"{place}, row {number}: spaces cannot show which cell is empty. Use commas.")
            short = [*short[:1], number]
        count, last = count + 1, number
        yield number, cells if len(cells) >= width else cells + [""] * (width - len(cells))
    if count > 1 and short == [last] and grid.open_ended:
        raise InputError(f"{place}, row {last}: the file ends in the middle of this row. Complete it.")


def _unit_row(header: Header, cells: list[str]) -> dict[int, str]:
    """The units, if this row under the names holds nothing else in the wanted columns."""
    units = {at: unit for at, cell in enumerate(cells) if (unit := cell.strip().strip("()[]")) not in ("", "-")}
    wanted = [units[match.position] for match in header.found if match.position in units]
    return units if wanted and all(map(is_unit, wanted)) else {}


def _remarks(above: dict[int, str], skipped: list[int], hidden: frozenset[int]) -> list[str]:
    remarks = []
    if above:
        text = " / ".join(above.values())
        quoted = text if len(text) <= 160 else text[:159] + "…"
        remarks.append(f"{name_rows(list(above))} left out, above the header: '{quoted}'")
    if skipped:
        remarks.append(f"{name_rows(skipped)} left out: a comment, or the header again")
    if hidden:
        remarks.append(f"{name_rows(sorted(hidden))} hidden in the workbook, and used")
    return remarks
