"""The US model under a ramp."""

import numpy as np

from dolflow.numerics import Array


def ramp_time(a: float, slope: Array, rate: Array | float, damage: Array | float = 1.0) -> Array:
    """The hours in which a ramp from no load adds `damage`. `slope` is B / τ_s."""
    return np.logaddexp(0.0, a + np.log(damage * slope * rate)) / (slope * rate)
