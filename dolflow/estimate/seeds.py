"""Random streams that depend on what they are for, never on who asks or when."""

import hashlib

import numpy as np


def stream(seed: int, *purpose: str | int | float) -> np.random.Generator:
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))
