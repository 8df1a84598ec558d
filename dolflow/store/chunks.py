"""The files of the arrays that tasks fill, as Zarr would write and read them.

Zarr spends some milliseconds on a chunk, which is more than a small task's own work. `create.py` declares these codecs.
"""

import uuid
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
from numcodecs import Blosc, Zstd, blosc

from dolflow.store.checksums import DamagedChunks, checked, with_checksum
from dolflow.store.contents import VARIABLES
from dolflow.store.grid import Grid

blosc.use_threads = False  # as Zarr sets it
_CODECS = {False: Zstd(level=1), True: Blosc("zstd", 3, Blosc.SHUFFLE)}  # by whether the store is compact


def _form(grid: Grid, name: str) -> tuple[list[int], np.dtype]:
    variable = VARIABLES[name]
    return [grid.chunks[dim] for dim in variable.dims], np.dtype(variable.dtype).newbyteorder("<")


def write_chunk(grid: Grid, name: str, file: Path, values: np.ndarray) -> None:
    """Whole or not at all. At an array's edge, `values` are short of a chunk."""
    shape, dtype = _form(grid, name)
    chunk = np.full(shape, np.nan, dtype)
    chunk[tuple(map(slice, values.shape))] = values
    data = bytes(_CODECS[grid.compact].encode(chunk))
    partial = file.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(with_checksum(data))
        partial.replace(file)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise OSError(error.errno, error.strerror, str(grid.path)) from None


def read_chunks(grid: Grid, name: str, *index: int | slice) -> np.ndarray:
    """`index` is along the leading dimensions, and ascends. Raises DamagedChunks where Zarr would give NaN."""
    (shape, dtype), dims = _form(grid, name), VARIABLES[name].dims
    index += (slice(None),) * (len(dims) - len(index))
    taken = [range(grid.sizes[dim])[part] for dim, part in zip(dims, index, strict=True)]
    wanted = [part if isinstance(part, range) else range(part, part + 1) for part in taken]
    values = np.empty(list(map(len, wanted)), VARIABLES[name].dtype)
    for parts in product(*map(_by_chunk, wanted, shape)):
        place, inside, outside = zip(*parts, strict=True)
        if (data := checked(file := grid.file(name, place))) is None:
            raise DamagedChunks(f"{file} is lost or damaged. Repeat the 'dolflow run' command to compute it.")
        values[outside] = np.frombuffer(_CODECS[grid.compact].decode(data), dtype).reshape(shape)[inside]
    return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in index)]


def _by_chunk(wanted: range, size: int) -> list[tuple[int, slice, slice]]:
    """Each chunk that holds some of `wanted`, their places in it, and their places among `wanted`."""
    parts, start, step = [], 0, wanted.step
    while start < len(wanted):
        chunk, first = divmod(wanted[start], size)
        count = min(len(range(first, size, step)), len(wanted) - start)
        parts.append((chunk, slice(first, first + count * step, step), slice(start, start + count)))
        start += count
    return parts
