"""Random streams that depend on what they are for, never on who asks or when."""

import hashlib

import numpy as np

from dolflow.numerics import Array


def stream(seed: int, *purpose: str | int | float) -> np.random.Generator:
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))


def sobol(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Scrambled Sobol points, strictly inside the unit cube. `count` is a power of two."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=rng).random(count) + 2.0**-31
