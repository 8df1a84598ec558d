"""Finding the header row."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from dolflow.errors import InputError
from dolflow.tables.grid import Grid
from dolflow.tables.numbers import is_number
from dolflow.tables.units import is_unit

_SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: int  # 0 when the file has no header and the names are the caller's
    cells: list[str]
    found: list[tuple[str, int, str | None]]  # wanted name, position, unit

    @property
    def names(self) -> set[str]:
        return {name for name, _, _ in self.found}


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


def _match(cell: str, wanted: dict[str, str]) -> tuple[str, str | None] | None:
    """The wanted name and the unit in `load`, `Load (psi)`, `load [psi]` or `load_psi`."""
    cell = unicodedata.normalize("NFKC", cell).strip().strip("#\"'").strip()
    if _key(cell) in wanted:
        return wanted[_key(cell)], None
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]", cell, re.DOTALL)
    if bracketed and _key(bracketed[1]) in wanted:
        return wanted[_key(bracketed[1])], bracketed[2].strip() or None
    for gap in re.finditer(r"[\s_,/]+(in\s+)?", cell[:80]):
        name, unit = _key(cell[: gap.start()]), cell[gap.end() :].replace("_", " ")
        if name in wanted and is_unit(unit):
            return wanted[name], unit
    return None


def _top(grid: Grid) -> list[tuple[int, list[str]]]:
    rows: list[tuple[int, list[str]]] = []
    # Perhaps only the wrong delimiter. With the right one, reading the rows reports it.
    with suppress(InputError):
        rows.extend(islice((row for row in grid.rows() if "".join(row[1]).strip()), _SEARCHED_ROWS))
    return rows


def find_header(grid: Grid, columns: Sequence[str]) -> Header | None:
    """The first of the rows that name the most wanted columns."""
    wanted = {_key(name): name for name in columns}
    best = None
    for number, cells in _top(grid):
        matches = [(_match(cell, wanted), position) for position, cell in enumerate(cells)]
        header = Header(grid, number, cells, [(m[0], position, m[1]) for m, position in matches if m])
        if len(header.names) > (len(best.names) if best else 0):
            best = header
    return best


def assume_header(grid: Grid, names: Sequence[str]) -> Header | None:
    """A header of `names`, if the file starts with a row of that many numbers."""
    first = next((cells for _, cells in _top(grid) if not is_comment(cells)), [])
    filled = [position for position, cell in enumerate(first) if cell.strip()]
    if len(filled) != len(names) or not all(is_number(first[position]) for position in filled):
        return None
    return Header(grid, 0, first, [(name, at, None) for name, at in zip(names, filled, strict=True)])


def is_comment(cells: list[str]) -> bool:
    """A row such as `# cut in May`, but not a piece named `# 12` or a spreadsheet's `#N/A`."""
    return bool(re.match(r"#+(\s|$)", cells[0])) and not any(map(is_number, cells[1:]))
