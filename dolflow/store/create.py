"""Writing all of a store but its results: for a new run, a changed description, or a repair."""

import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

from dolflow.fits.draws import Draws
from dolflow.numerics import Array
from dolflow.store.contents import DRAWN, Fixed
from dolflow.store.integrity import whole_array
from dolflow.store.layout import Layout
from dolflow.store.sealed import EVIDENCE, SPARE, seal
from dolflow.tables.write import write_bytes

# `chunks.py` encodes the results with the same codecs.
_CHECKED = (ZstdCodec(level=1), Crc32cCodec())
_SHUFFLED = (BloscCodec(cname="zstd", clevel=3, shuffle="shuffle"), Crc32cCodec())


class Parameters(NamedTuple):
    names: list[str]
    theta: Array  # over (model, draw, parameter)

    @classmethod
    def of(cls, draws: list[Draws]) -> Self:
        names = list(dict.fromkeys(name for each in draws for name in each.parameters))
        theta = np.full((len(draws), max(map(len, draws)), len(names)), np.nan)
        for values, each in zip(theta, draws, strict=True):
            values[: len(each), [names.index(name) for name in each.parameters]] = each.values
        return cls(names, theta)

    @classmethod
    def stored(cls, layout: Layout) -> Self | None:
        """By the arrays' own metadata, or else by the root's copy of it. None if the values are lost."""
        for consolidated in (False, True):
            with suppress(Exception):  # each codec fails in its own way
                root = zarr.open_group(layout.path, mode="r", zarr_format=3, use_consolidated=consolidated)
                names, theta = (np.asarray(root[name]) for name in DRAWN)
                if all(names.tolist()) and np.isfinite(theta).any():
                    return cls(names.tolist(), theta)
        return None

    @classmethod
    def unknown(cls, layout: Layout) -> Self:
        return cls(["unknown"], np.full((layout.sizes["model"], layout.sizes["draw"], 1), np.nan))

    @property
    def fixed(self) -> dict[str, Fixed]:
        return {
            "parameter": Fixed(("parameter",), np.array(self.names), "model parameter"),
            "theta": Fixed(("model", "draw", "parameter"), self.theta, "parameter draws, in MPa and hours"),
        }


@contextmanager
def drafted(layout: Layout, parameters: Parameters, evidence: Any, **kept: Fixed) -> Iterator[Path]:
    """A new store beside its place. Renamed, it appears there whole. Otherwise it is removed."""
    path = layout.path.with_suffix(".partial")
    shutil.rmtree(path, ignore_errors=True)
    try:
        _write_empty(path, layout, layout.implied | parameters.fixed | kept, evidence)
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def refresh(layout: Layout, parameters: Parameters, evidence: Any) -> None:
    """Replace each file that differs from a new store's. A new store has no results, so they stay."""
    kept = {  # as stored, since this processor may round them otherwise
        name: fixed._replace(values=found)
        for name, fixed in layout.implied.items()
        if fixed.values.dtype.kind == "f" and (found := whole_array(layout, name)) is not None
    }
    with drafted(layout, parameters, evidence, **kept) as empty:
        files = [file.relative_to(empty) for file in empty.rglob("*") if file.is_file()]
        for file in sorted(files, key=lambda file: -len(file.parts)):  # the attributes last, and after their spare
            data, target = (empty / file).read_bytes(), layout.path / file
            if not target.is_file() or target.read_bytes() != data:
                target.parent.mkdir(parents=True, exist_ok=True)
                write_bytes(target, data)


def _write_empty(path: Path, layout: Layout, fixed: dict[str, Fixed], evidence: Any) -> None:
    root = zarr.create_group(path, attributes=layout.attrs, zarr_format=3)
    for name, variable in layout.variables.items():
        root.create_array(
            name,
            shape=tuple(layout.sizes[dim] for dim in variable.dims),
            chunks=tuple(layout.grid.chunks[dim] for dim in variable.dims),
            dtype=variable.dtype,
            fill_value=np.nan,
            compressors=_SHUFFLED if layout.compact else _CHECKED,
            chunk_key_encoding={"name": "default", "separator": layout.grid.separator},
            dimension_names=variable.dims,
            attributes={"long_name": variable.meaning} | ({"store": layout.header.id} if layout.sealed else {}),
        )
    for name, (dims, values, meaning) in fixed.items():
        root.create_array(
            name,
            shape=values.shape,
            chunks=values.shape,
            dtype=str if values.dtype.kind == "U" else values.dtype,
            fill_value=np.nan if values.dtype.kind == "f" else None,
            compressors=_CHECKED if layout.sealed else "auto",
            dimension_names=dims,
            attributes={"long_name": meaning},
            config={"write_empty_chunks": True},
        )[...] = values
    with warnings.catch_warnings():  # that it is not in the specification; without it, xarray warns every user
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(path)
    if layout.sealed:
        seal(path, SPARE, layout.attrs)
        seal(path, EVIDENCE, evidence)
