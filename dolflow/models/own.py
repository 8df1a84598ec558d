"""A user's own model: loading it, and trying it before any work depends on it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.models.base import MOST_EFFECTS, DamageModel, Theta
from dolflow.models.general.roots import spelled
from dolflow.models.general.staircase import HOLD, RAMP, SECOND_RAMP, staircases
from dolflow.numerics import Array
from dolflow.plugins import attempt, fingerprint, load_plugin

NAME = re.compile(r"[A-Za-z][\w-]*", re.ASCII)

_WEAKENS = "a larger first effect made a piece fail. It must make pieces stronger."


def is_own(given: Any) -> bool:
    """Whether this stands for a user's model, and is not the name of a bundled one."""
    return not isinstance(given, str) or ":" in given or given.strip().endswith(".py")


def load_model(given: Any, base: Path) -> tuple[DamageModel, str]:
    """The model for 'FILE.py:Class', its `Code`, a class or an object, and the text that defines it."""
    model, text = load_plugin(given, base, DamageModel, {})  # type: ignore[type-abstract]
    if not model.parameters or not 1 <= model.effects <= MOST_EFFECTS:
        raise InputError(f"{type(model).__name__} needs `parameters`, and `effects` from 1 to {MOST_EFFECTS}.")
    return model, text


def _outcomes(model: DamageModel, theta: Theta, pieces: Array, stress: Histories) -> np.ndarray:
    name = f"{type(model).__name__}.fails"
    with np.errstate(all="ignore"):
        returned = attempt(name, lambda: model.fails(theta, pieces, stress))
    try:
        both = np.asarray(returned)
    except ValueError:  # of unequal shapes
        both = np.empty(0)
    if both.shape != (2, len(stress)) or both.dtype != bool:
        raise InputError(f"{name} must return two boolean arrays, each with one value per history.")
    return both


def try_model(model: DamageModel, text: str, theta: Theta) -> str:
    """Check it on constant loads. The result changes when its code or its output does."""
    name = f"{type(model).__name__}.fails"
    count = 4000
    stress = Histories(np.geomspace(0.1, 1000, count)[:, None], np.resize([1.0, 1e3, 1e5], count)[:, None])
    pieces = np.random.default_rng(0).standard_normal((count, model.effects))
    weak, strong = (_outcomes(model, theta, z, stress) for z in (pieces, pieces + np.eye(model.effects)[0]))
    if (strong & ~weak).any():
        raise InputError(f"{name}: {_WEAKENS}")
    if not (weak & ~strong).any(axis=1).all():
        raise InputError(
            f"{name}: the first effect never changed the outcome between 0.1 and 1000 MPa. Check the units."
        )
    return fingerprint(text, weak, strong)


def try_in_tests(model: DamageModel, theta: Theta, strength: float, rate: float) -> None:
    """Check what the general paths rely on, in tests of a product of about this strength."""
    name, hold = f"{type(model).__name__}.fails", 1e4
    loads, scores, others = strength * np.array([0.4, 0.7, 1.0]), np.linspace(-4, 4, 33), np.linspace(-1, 1, 11)
    phase = np.repeat([RAMP, HOLD, SECOND_RAMP], 3)
    elapsed = [np.r_[np.array([0.3, 0.6, 1]) * x / rate, 0.1, 30, hold / 2, 2 * loads / rate] for x in loads]
    tests = np.repeat([(rate, load, hold) for load in loads], len(phase), axis=0)
    stress = staircases(tests, np.tile(phase, len(loads)), np.concatenate(elapsed), 1)
    stress = stress.take(np.arange(len(tests)).repeat(len(scores)))
    pieces = np.column_stack([np.tile(scores, len(tests)), np.tile(others[: model.effects - 1], (len(stress), 1))])
    given = pieces, stress.level, stress.duration
    before = [array.copy() for array in given]
    try:
        first, again = (_outcomes(model, theta, pieces, stress)[0] for _ in range(2))
        broken = first.reshape(len(loads), len(phase), len(scores))
        if not all(map(np.array_equal, given, before)):
            raise InputError(f"{name} changed `pieces` or `stress`, which are used again. Work on copies.")
        if (first != again).any():
            raise InputError(f"{name} gave two results for the same pieces. Take all randomness from `pieces`.")
        padded = Histories(*(np.pad(array, ((0, 0), (1, 1))) for array in given[1:]))
        if (first != _outcomes(model, theta, pieces, padded)[0]).any():
            raise InputError(f"{name} was changed by segments of no duration, which are padding. Skip them.")
        if (broken[..., 1:] & ~broken[..., :-1]).any():
            raise InputError(f"{name}: {_WEAKENS}")
        if (broken[:, :-1] & ~broken[:, 1:]).any():
            raise InputError(f"{name}: a piece that had failed was whole later in its test. A failure must last.")
    except InputError as error:
        raise InputError(f"at {spelled(theta)}: {error}") from error.__cause__
