"""Natural cubic splines on even grids, as B-splines that kernels can evaluate. scipy's cannot be called from numba."""

from typing import NamedTuple

import numpy as np

from dolflow.numerics import Array
from dolflow.numerics.jit import inline

Four = tuple[float, float, float, float]


class Grid(NamedTuple):
    start: float
    step: float
    cells: int  # a spline has three more coefficients than this

    @property
    def nodes(self) -> Array:
        return self.start + self.step * np.arange(self.cells + 1)


def coefficients(values: Array, axis: int) -> Array:
    """Of the splines through `values` along one axis."""
    size = values.shape[axis] + 2
    system = (np.eye(size, k=-1) + 4 * np.eye(size) + np.eye(size, k=1)) / 6
    system[0, :3] = system[-1, -3:] = 1, -2, 1
    return np.moveaxis(np.tensordot(np.linalg.inv(system)[:, 1:-1], values, (1, axis)), 0, axis)


@inline
def _basis(grid: Grid, x: float) -> tuple[int, Four, Four, float]:
    """The cell, the weights of the value and of the slope, and how far `x` lies beyond the grid."""
    place = (x - grid.start) / grid.step
    inside = min(place, grid.cells) if place > 0 else 0.0  # also keeps a NaN within the table
    cell = min(int(inside), grid.cells - 1)
    t = inside - cell
    s, per = 1 - t, 1 / grid.step
    values = s * s * s * (1 / 6), 2 / 3 + t * t * (t / 2 - 1), 2 / 3 + s * s * (s / 2 - 1), t * t * t * (1 / 6)
    slopes = -s * s * per / 2, t * (1.5 * t - 2) * per, s * (2 - 1.5 * s) * per, t * t * per / 2
    return cell, values, slopes, (place - inside) * grid.step


@inline
def _weighted(table: Array, at: int, weights: Four) -> float:
    return table[at] * weights[0] + table[at + 1] * weights[1] + table[at + 2] * weights[2] + table[at + 3] * weights[3]


@inline
def curve(table: Array, offset: int, grid: Grid, x: float) -> tuple[float, float]:
    """The value and slope of the spline stored from `offset`. It goes straight on beyond its ends."""
    cell, values, slopes, beyond = _basis(grid, x)
    slope = _weighted(table, offset + cell, slopes)
    return _weighted(table, offset + cell, values) + slope * beyond, slope


@inline
def surface(table: Array, offset: int, rows: Grid, columns: Grid, x: float, y: float) -> tuple[float, float, float]:
    """The value and both slopes. It is level beyond its edges."""
    row, x_values, x_slopes, x_beyond = _basis(rows, x)
    column, y_values, y_slopes, y_beyond = _basis(columns, y)
    value = by_x = by_y = 0.0
    for k in range(4):
        at = offset + (row + k) * (columns.cells + 3) + column
        along = _weighted(table, at, y_values)
        value, by_x = value + x_values[k] * along, by_x + x_slopes[k] * along
        by_y += x_values[k] * _weighted(table, at, y_slopes)
    return value, 0.0 if x_beyond else by_x, 0.0 if y_beyond else by_y
