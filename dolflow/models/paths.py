"""What dolflow computes of any model: by the fast path that it declares, or else from `fails` alone."""

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Theta
from dolflow.models.extras import extras_of
from dolflow.models.general import lifetimes, service
from dolflow.numerics import Array


def conditional(
    model: DamageModel, theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array
) -> NDArray[np.floating]:
    """Failure probabilities given the history, over (with and without DOL, φ, history).

    `others` holds the effects after the first, over (history, effect).
    """
    fast = extras_of(model).conditional
    return fast(theta, others, stress, phis) if fast else service.conditional(model, theta, others, stress, phis)


def crude(model: DamageModel, theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    """Failures as 0 or 1, over (with and without DOL, φ, history)."""
    fast = extras_of(model).crude
    return fast(theta, pieces, stress, phis) if fast else service.crude(model, theta, pieces, stress, phis)


def failure_times(model: DamageModel, theta: Theta, tests: Array, rng: np.random.Generator) -> Array:
    """Simulate one new piece for each test. A piece that never fails gets infinity.

    A test is a row (rate, load, hold): a ramp at `rate` up to `load`, held until time `hold`, and then a
    second ramp from zero. `load` is infinite for a plain ramp, and `hold` when there is no second ramp.
    """
    fast = extras_of(model).failure_times
    return fast(theta, tests, rng) if fast else lifetimes.failure_times(model, theta, tests, rng)
