"""Our own reading and writing of chunks, against Zarr's."""

import numpy as np
import pytest
import zarr
from helpers import study

from dolflow.graph.resume import new_layout
from dolflow.store.arrays import read, write_unit
from dolflow.store.checksums import DamagedChunks
from dolflow.store.create import Parameters, drafted
from dolflow.store.integrity import missing
from dolflow.study.study import read_study

PARTS = [(), (1,), (0, slice(1, 7, 2)), (1, slice(0, 7, 4), 1), (0, slice(5), 0, slice(1, 3)), (0, 6, 1, 2)]


@pytest.fixture(params=["full", "compact"])
def layout(request, tmp_path):
    """Neither the draws nor φ fill their last block."""
    tables = study(models=("us", "gamma"), max_draws=7, block={"draw": 3, "phi": 2}, store=request.param)
    checked = read_study(tables | {"scenarios": ["dead", "residential"]})
    layout = new_layout(checked, tmp_path, {"dead": 512, "residential": 512})
    with drafted(layout, Parameters.of([candidate.draws for candidate in checked.candidates]), None) as draft:
        draft.rename(layout.path)
    return layout


def random_values(layout):
    """With so few digits that a compact store keeps them all."""
    rng, grid = np.random.default_rng(1), layout.grid
    shapes = {name: [grid.sizes[dim] for dim in each.dims] for name, each in grid.variables.items()}
    return {name: rng.integers(1, 100, shape) for name, shape in shapes.items()}


def test_zarr_reads_what_tasks_write(layout):
    grid, values = layout.grid, random_values(layout)
    for unit in grid.units():
        region = grid.region(unit) | {d: s.start for d, s in grid.region(unit).items() if d in ("model", "scenario")}
        parts = {n: tuple(region.get(d, slice(None)) for d in v.dims) for n, v in grid.written_by(unit).items()}
        write_unit(grid, unit, {name: values[name][part] for name, part in parts.items()})
    assert missing(layout) == []
    for name, expected in values.items():
        np.testing.assert_array_equal(zarr.open_array(grid.path / name)[...], expected)


def test_we_read_what_zarr_writes(layout):
    for name, expected in random_values(layout).items():
        zarr.open_array(layout.path / name, mode="r+")[...] = expected
        for part in PARTS if "phi" in layout.variables[name].dims else PARTS[:2]:
            np.testing.assert_array_equal(
                read(layout, name, *part), expected[part].astype(layout.variables[name].dtype), strict=True
            )


def test_a_lost_chunk_is_not_read_as_nan(layout):
    with pytest.raises(DamagedChunks, match="p_f"):
        read(layout, "p_f", 0)
