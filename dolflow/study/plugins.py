"""Users' own loads, written in Python."""

import inspect
from collections.abc import Collection
from typing import Any

import numpy as np

from dolflow.errors import InputError
from dolflow.histories import Histories, fault_of
from dolflow.loads.base import Load, Noise
from dolflow.plugins import attempt, fingerprint


def keys_taken(given: Any, keys: Collection[str]) -> list[str]:
    """Those that a class's constructor names, or all if it takes any."""
    try:
        parameters = inspect.signature(given).parameters if isinstance(given, type) else {}
    except ValueError:
        return []
    anything = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return [key for key in keys if anything or key in parameters]


def try_load(load: Load, text: str, hours: float) -> str:
    """Check a user's load on a few histories. The result changes when its code or its output does."""
    name = f"{type(load).__name__}.simulate"
    first, again = (attempt(name, lambda: load.simulate(hours, Noise(8, np.random.default_rng(0)))) for _ in range(2))
    if not isinstance(first, Histories) or len(first) != 8:
        raise InputError(f"{name} must return Histories with noise.count rows.")
    if problem := fault_of(first, hours):
        raise InputError(f"{name} {problem}")
    if not np.array_equal(first.level, again.level) or not np.array_equal(first.duration, again.duration):
        raise InputError(f"{name} gave two results for one seed. Take all randomness from its `noise`.")
    return fingerprint(text, first.level, first.duration)
