"""The gamma process model's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolflow.models.base import Theta
from dolflow.numerics import Array

POWERS = ("a1", "a2", "a3", "a4")
BREAKS = ("t1", "t2", "t3")


def clock_law(theta: Theta) -> tuple[Array, Array]:
    powers, breaks = ([theta[name] for name in names if name in theta] for names in (POWERS, BREAKS))
    return np.array(powers, float), np.array(breaks, float)


def rough_strength(theta: Mapping[str, Any], mean_g: Array | float = 1.0) -> Any:
    """The median piece fails near η = 1/ξ + 1/3. In a short ramp g is close to 1, for small powers."""
    return theta["tau_star"] + (1 / theta["xi"] + 1 / 3) / (theta["u"] * mean_g)
