"""Simulated tests: each piece's failure time, by bisection on the length of its test."""

from collections.abc import Callable

import numpy as np

from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Theta
from dolflow.models.general.roots import failed
from dolflow.models.general.staircase import HOLD, RAMP, SECOND_RAMP, staircases, start_of
from dolflow.numerics import Array

_GREATEST_STRESS = 1e4  # MPa
_LONGEST_HOLD = 1e12  # hours; a piece that outlasts it never fails
_SPANS = {RAMP: 20.0, HOLD: 55.0, SECOND_RAMP: 20.0}  # how far before its end a failure is sought, in log time
_ROUNDS = 28  # leaves the time in a phase within 1e-7 of itself
_BATCH = 20_000


def failure_times(model: DamageModel, theta: Theta, tests: Array, rng: np.random.Generator) -> Array:
    pieces, times = rng.standard_normal((len(tests), model.effects)), np.empty(len(tests))
    for start in range(0, len(tests), _BATCH):
        rows = slice(start, start + _BATCH)
        times[rows] = times_of(model, theta, tests[rows], pieces[rows])
    return times


def times_of(model: DamageModel, theta: Theta, tests: Array, pieces: Array, case: int = 0) -> Array:
    """When each of these pieces fails in its test: with DOL, or for `case` 1 without."""

    def broken(some: Array, stress: Histories) -> np.ndarray:
        with np.errstate(all="ignore"):  # the search passes loads far beyond a piece's strength
            return failed(model, theta, some, stress, case)

    rate, load, hold = tests.T
    with np.errstate(invalid="ignore"):
        lengths = {
            RAMP: np.minimum(load, _GREATEST_STRESS) / rate,
            HOLD: np.where(np.isfinite(load), np.minimum(hold - load / rate, _LONGEST_HOLD), 0.0),
            SECOND_RAMP: np.where(np.isfinite(hold), _GREATEST_STRESS / rate, 0.0),
        }
    times = np.full(len(tests), np.inf)
    for phase, length in lengths.items():
        if len(rows := np.flatnonzero(np.isinf(times) & (length > 0))):
            elapsed = _elapsed(broken, tests[rows], pieces[rows], phase, length[rows])
            times[rows] = start_of(np.full(len(rows), phase), tests[rows]) + elapsed
    return times


def _elapsed(
    broken: Callable[[Array, Histories], np.ndarray], tests: Array, pieces: Array, phase: int, length: Array
) -> Array:
    """The hours into the phase at which each piece fails, or infinity."""
    phases, step = np.full(len(tests), phase), _SPANS[phase] / 2
    place, seen = np.log(length) - step, np.zeros(len(tests), bool)
    for _ in range(_ROUNDS):
        step /= 2
        sooner = broken(pieces, staircases(tests, phases, np.exp(place), 1))
        place, seen = place + np.where(sooner, -step, step), seen | sooner
    return np.where(seen, np.exp(place), np.inf)
