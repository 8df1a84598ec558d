"""The Canadian model's parameters: the mean and standard deviation of each effect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolflow.models.base import Theta
from dolflow.numerics import Array
from dolflow.units import STANDARD_RATE

EFFECTS = ("a", "b", "c", "n", "sigma0")
PARAMETERS = tuple(f"{moment}_{effect}" for effect in EFFECTS for moment in ("mu", "sigma"))


def moments(theta: Theta) -> tuple[Array, Array]:
    values = [theta[name] for name in PARAMETERS]
    return np.array(values[0::2], float), np.array(values[1::2], float)


def log_excess(theta: Mapping[str, Any]) -> Array:
    """log x where the standard ramp breaks the piece with median effects, leaving out the small part of c and n."""
    b = np.exp(theta["mu_b"])
    return (np.log(STANDARD_RATE * (b + 1)) - b * theta["mu_a"]) / (b + 1)
