"""Simulated tests: each piece's failure time, by bisection on the length of its test."""

import numpy as np

from dolflow.models.base import DamageModel, Theta
from dolflow.models.general.roots import failed
from dolflow.models.general.staircase import HOLD, RAMP, SECOND_RAMP, staircases, start_of
from dolflow.numerics import Array

_GREATEST_STRESS = 1e4  # MPa
_LONGEST_HOLD = 1e12  # hours; a piece that outlasts it never fails
_SPANS = np.array([20.0, 55.0, 20.0])  # by phase: how far before its end a failure is sought, in log time
_ROUNDS = 28  # leaves the time in a phase within 1e-7 of itself
_BATCH = 20_000


def failure_times(model: DamageModel, theta: Theta, tests: Array, rng: np.random.Generator) -> Array:
    pieces, times = rng.standard_normal((len(tests), model.effects)), np.empty(len(tests))
    with np.errstate(all="ignore"):  # the search begins far beyond any piece's strength
        for start in range(0, len(tests), _BATCH):
            rows = slice(start, start + _BATCH)
            times[rows] = _times(model, theta, tests[rows], pieces[rows])
    return times


def _times(model: DamageModel, theta: Theta, tests: Array, pieces: Array) -> Array:
    rate, load, hold = tests.T
    lengths = {
        RAMP: np.minimum(load, _GREATEST_STRESS) / rate,
        HOLD: np.where(np.isfinite(load), np.minimum(hold - load / rate, _LONGEST_HOLD), 0.0),
        SECOND_RAMP: np.where(np.isfinite(hold), _GREATEST_STRESS / rate, 0.0),
    }
    times = np.full(len(tests), np.inf)
    for phase, length in lengths.items():
        if len(rows := np.flatnonzero(np.isinf(times) & (length > 0))):
            each = np.full(len(rows), phase)
            elapsed = _elapsed(model, theta, tests[rows], pieces[rows], each, length[rows])
            times[rows] = start_of(each, tests[rows]) + elapsed
    return times


def _elapsed(model: DamageModel, theta: Theta, tests: Array, pieces: Array, phase: np.ndarray, length: Array) -> Array:
    """The hours into its phase at which each piece fails, or infinity."""
    found = np.full(len(tests), np.inf)
    if not len(rows := np.flatnonzero(failed(model, theta, pieces, staircases(tests, phase, length, 1)))):
        return found
    tests, pieces, phase, step = tests[rows], pieces[rows], phase[rows], _SPANS[phase[rows]] / 2
    place = np.log(length[rows]) - step
    for _ in range(_ROUNDS):
        step = step / 2
        place += np.where(failed(model, theta, pieces, staircases(tests, phase, np.exp(place), 1)), -step, step)
    found[rows] = np.exp(place)
    return found
