"""A test as a piecewise-constant history, which is all that `fails` takes.

Damage in a ramp grows as a high power k of the stress, so nearly all of it is done in the last 1/k of the ramp.
The steps are therefore evenly spaced in log v, where v = ln(top / stress). That is the trapezoidal rule for a
smooth integrand that vanishes at both ends, whose error falls exponentially with the spacing, whatever k is.
"""

import math
from functools import cache

import numpy as np

from dolflow.histories import Histories
from dolflow.numerics import Array

RAMP, HOLD, SECOND_RAMP = range(3)  # the phases of a test

_SPACING = 0.8  # of log v
_DEEPEST, _SHALLOWEST = 3.0, 1e-4  # of v


def fineness(effort: float) -> float:
    """By how much every step is shortened."""
    return math.cbrt(effort)


@cache
def _steps(effort: float) -> tuple[Array, Array]:
    """Each step's share of the top stress, and of the ramp's time. The last step is at the top."""
    spacing = _SPACING / fineness(effort)
    depth = np.exp(np.arange(np.log(_DEEPEST), np.log(_SHALLOWEST / fineness(effort)), -spacing))
    level = np.exp(-depth)
    time = np.r_[spacing * depth * level, spacing * depth[-1] / np.expm1(spacing)]
    time[0] += 1 - time.sum()
    return np.r_[level, 1.0], time


def phases(times: Array, tests: Array) -> tuple[np.ndarray, Array]:
    """The phase that each test is in at its time, and the hours since that phase began."""
    rate, load, hold = tests.T
    phase = np.where(times > hold, SECOND_RAMP, np.where(times > load / rate, HOLD, RAMP))
    return phase, times - start_of(phase, tests)


def start_of(phase: np.ndarray, tests: Array) -> Array:
    rate, load, hold = tests.T
    return np.choose(phase, [np.zeros(len(tests)), load / rate, hold])


def staircases(tests: Array, phase: np.ndarray, elapsed: Array, effort: float) -> Histories:
    """Each test up to `elapsed` hours into its `phase`."""
    rate, load, hold = tests.T
    steps, shares = _steps(effort)
    again = phase == SECOND_RAMP
    tops = [np.where(phase == RAMP, rate * elapsed, load)]
    if again.any():
        tops.append(again * rate * elapsed)
    level = np.hstack([np.outer(top, steps) for top in tops])
    duration = np.hstack([np.outer(top / rate, shares) for top in tops])
    held = np.subtract(hold, load / rate, out=elapsed * (phase == HOLD), where=again)
    duration[:, len(steps) - 1] += np.maximum(held, 0.0)
    return Histories(level, duration)
