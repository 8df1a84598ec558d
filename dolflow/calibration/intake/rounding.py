"""How finely times were recorded."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics import Array


def resolution(values: Array, kinds: NDArray) -> Array:
    """The rounding step of each value, in the values' own unit and at most 1.

    Trailing zeros are often lost, so a value is taken to have as many decimals, or as many
    significant digits, as any of its kind. Zeros tell nothing, and get 1.
    """
    steps = np.ones(len(values))
    for kind in np.unique(kinds):
        which = (kinds == kind) & (values > 0)
        if not which.any():
            continue
        numbers = [Decimal(f"{value:.13g}").normalize() for value in values[which]]
        first = np.array([number.adjusted() for number in numbers])
        last = np.array([min(int(number.as_tuple().exponent), 0) for number in numbers])
        steps[which] = 10.0 ** np.clip(first - (first - last).max(), last.min(), 0)
    return steps
