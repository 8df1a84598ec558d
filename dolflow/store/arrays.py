"""Writing and reading a store's chunks."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.errors import RunError
from dolflow.store.chunks import read_chunks, write_chunk
from dolflow.store.contents import VARIABLES, sampled
from dolflow.store.grid import Grid, Unit
from dolflow.store.layout import Layout
from dolflow.store.sealed import EVIDENCE, unseal


def require_same_store(grid: Grid) -> None:
    """Workers must see the driver's folder, and those of a killed run must not write into its successor's.

    The id is read from an array, since the root's attributes grow with the number of scenarios.
    """
    try:
        found = json.loads((grid.path / "p_f" / "zarr.json").read_bytes())["attributes"]["store"]
    except (OSError, ValueError, KeyError, TypeError):
        if grid.path.exists():
            raise RunError(f"{grid.path} was damaged during the run. Repeat the command to repair it.") from None
        raise RunError(f"A worker cannot see {grid.path}. Put --out on a file system that all nodes share.") from None
    if found != grid.id:
        raise RunError(f"{grid.path} was replaced during the run.")


def write_unit(grid: Grid, unit: Unit, values: dict[str, np.ndarray]) -> None:
    """Write whole chunks. `values` lack the dimensions of size one, and may be short of draws."""
    require_same_store(grid)
    region = grid.region(unit)
    for name, variable in grid.written_by(unit).items():
        where = [region.get(dim, slice(0, grid.sizes[dim])) for dim in variable.dims]
        single = [dim in ("model", "scenario") for dim in variable.dims]
        shape = [part.stop - part.start for part, one in zip(where, single, strict=True) if not one]
        chunk = np.full(shape, np.nan, variable.dtype)
        chunk[: len(values[name])] = values[name]
        if grid.compact and variable.rough:
            chunk = _two_digits(chunk)
        if grid.compact and variable.sampled:
            step = sampled(list(grid.draws.values())[unit.chunk[0]]).step
            chunk[np.arange(grid.sizes["draw"])[region["draw"]] % step > 0] = np.nan
        write_chunk(grid, name, Path(grid.file(name, unit.chunk)), np.expand_dims(chunk, tuple(np.flatnonzero(single))))


def _two_digits(values: np.ndarray) -> np.ndarray:
    """float32 with its last 16 bits 0, which then take no space."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 256) / 256, exponent)


def read(layout: Layout | Grid, name: str, *index: int | slice) -> np.ndarray:
    if name in VARIABLES:
        return read_chunks(layout.grid if isinstance(layout, Layout) else layout, name, *index)
    import zarr  # which workers do without

    return np.asarray(zarr.open_array(layout.path / name, mode="r", zarr_format=3)[index or ...])


def read_examples(layout: Layout) -> dict[str, np.ndarray]:
    """One history of the live load, by scenario. A compact store has only a few."""
    return {layout.scenarios[s]: read(layout, "example_load", s) for s in layout.grid.examples}


def read_evidence(layout: Layout) -> dict[str, Any] | None:
    """The tests and fits behind the draws, if the study had them."""
    evidence: dict[str, Any] | None = unseal(layout.path, EVIDENCE) if layout.sealed else None
    return evidence
