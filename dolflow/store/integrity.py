"""What a store lacks. The chunks themselves are the record: each is written whole and ends in a checksum."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.errors import InputError
from dolflow.store.checksums import intact
from dolflow.store.contents import DRAWN
from dolflow.store.grid import Grid, Unit
from dolflow.store.layout import Layout, read_header
from dolflow.store.sealed import EVIDENCE, SPARE, unseal

_SCANNED_BYTES = 500e6


def too_large_to_scan(grid: Grid) -> bool:
    """Then `missing` takes a block's files on trust, and the reduction must `discard_damaged` before it reads them."""
    return grid.compact and grid.bytes > _SCANNED_BYTES


def missing(layout: Layout, among: Iterable[Unit] | None = None) -> list[Unit]:
    """The tasks whose results are absent or damaged, of all or of some."""
    grid, quick = layout.grid, too_large_to_scan(layout.grid)
    return [
        unit
        for unit in (grid.units() if among is None else among)
        if not all(intact(file, quick and unit.kind == "block") for file in grid.files_of(unit))
    ]


def discard_damaged(grid: Grid, scenario: int) -> int:
    """Delete a scenario's damaged chunks, so that `missing` sees them. Gives the number that are lost."""
    lost = [file for unit in grid.units_of(scenario) for file in grid.files_of(unit) if not intact(file, False)]
    for file in lost:
        Path(file).unlink(missing_ok=True)
    return len(lost)


def damaged(layout: Layout) -> list[str]:
    """The lost or damaged parts other than results, by their names in the store."""
    return list(dict.fromkeys([*_damaged_metadata(layout), *_damaged_arrays(layout), *_damaged_seals(layout)]))


def require_whole(layout: Layout) -> None:
    if absent := missing(layout):
        raise InputError(
            f"{layout.path} is incomplete: {len(absent)} of {layout.grid.tasks} tasks are unfinished or "
            "damaged. Repeat the 'dolflow run' command to compute them."
        )
    if parts := damaged(layout):
        raise InputError(
            f"{layout.path} is incomplete: {', '.join(parts)} in it is lost or damaged. "
            "Repeat the 'dolflow run' command to repair it. The cells are kept."
        )


def _json(path: Path, *keys: str) -> Any:
    try:
        value = json.loads(path.read_bytes())
        for key in keys:
            value = value[key]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return value if isinstance(value, dict) else None


def _damaged_metadata(layout: Layout) -> Iterator[str]:
    """The root's zarr.json repeats each array's, so the two check one another."""
    root = _json(layout.path / "zarr.json") or {}
    copies = _json(layout.path / "zarr.json", "consolidated_metadata", "metadata") or {}
    if not copies or root.get("node_type") != "group" or read_header(root.get("attributes")) != layout.header:
        yield "zarr.json"
    for name in (*layout.variables, *layout.implied, *DRAWN):
        own = _json(layout.path / name / "zarr.json")
        if own is None or (copies and own != copies.get(name)):
            yield f"{name}/zarr.json"


def _damaged_arrays(layout: Layout) -> Iterator[str]:
    return (name for name in (*layout.implied, *DRAWN) if whole_array(layout, name) is None)


def whole_array(layout: Layout, name: str) -> np.ndarray | None:
    """A fixed array, unless it is damaged. Zarr gives a lost chunk as NaN or zeros, and format 1 has no checksum."""
    from dolflow.store.arrays import read

    try:
        found = read(layout, name)
    except Exception:  # each codec fails in its own way
        return None
    return found if _as_written(layout, name, found) else None


def _as_written(layout: Layout, name: str, found: np.ndarray) -> bool:
    if name in DRAWN:
        return (layout.path / name).joinpath("c", *"0" * found.ndim).is_file()
    expected = layout.implied[name].values
    if expected.dtype.kind == "f" and found.shape == expected.shape:
        return np.allclose(found, expected, rtol=1e-12, atol=0)  # another processor rounds otherwise
    return bool(found.tolist() == expected.tolist())


def _damaged_seals(layout: Layout) -> Iterator[str]:
    for name in (SPARE, EVIDENCE) if layout.sealed else ():
        try:
            unseal(layout.path, name)
        except ValueError:
            yield name
