"""How finely times were recorded."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics import Array

_LEAST_VALUES = 8  # fewer could fall on a grid by chance


def resolution(values: Array, kinds: NDArray) -> Array:
    """The rounding step of each value, in the values' own unit.

    Trailing zeros are often lost, so a value is taken to have as many decimals, or as many
    significant digits, as any of its kind. Zeros tell nothing, and get 1.
    """
    steps = np.ones(len(values))
    for kind in np.unique(kinds):
        which = (kinds == kind) & (values > 0)
        if not which.any():
            continue
        first, last = _digits(values[which])
        steps[which] = 10.0 ** np.clip(first - (first - last).max(), last.min(), 0)
        steps[which] = np.maximum(steps[which], _common_step(values[which]))
    return steps


def last_decimal(values: Array) -> float:
    """The finest place that any value fills. No `resolution` is less, so a check that allows only this is strict."""
    return 10.0 ** int(_digits(np.unique(values))[1].min(initial=0))


def _digits(values: Array) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The powers of ten of each value's first digit, and of its last decimal."""
    numbers = [Decimal(f"{value:.13g}").normalize() for value in values]
    first = np.array([number.adjusted() for number in numbers], np.int64)
    return first, np.array([min(int(number.as_tuple().exponent), 0) for number in numbers], np.int64)


def _common_step(values: Array) -> float:
    """A step that digits do not show, such as a day in hours, or any step after a change of unit."""
    offsets = np.unique(values) - values.min()
    if len(offsets) < _LEAST_VALUES:
        return 0.0
    count = np.round(offsets[-1] / np.diff(offsets).min())
    multiples = offsets * count / offsets[-1]
    on_grid = count < 1e6 and abs(multiples - np.round(multiples)).max() < 0.02
    return float(f"{offsets[-1] / count:.6g}") if on_grid else 0.0
