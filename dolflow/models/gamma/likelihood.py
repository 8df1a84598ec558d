"""The gamma process's failure-time distribution, Q(η(t), 1/ξ), with η in closed form for every test.

A row of parameters is u, the powers, the breakpoints, τ* and ξ.
"""

import math

import numpy as np

from dolflow.models.gamma.clock import clock, clock_integral
from dolflow.models.gamma.incomplete import upper_gamma_slope
from dolflow.numerics import Array
from dolflow.numerics.jit import inline, kernel


@kernel
def _pieces(row: Array) -> Array:
    """For each piece of g: its end, its power, log g(1), and the constant of its integral."""
    count = (len(row) - 2) // 2
    powers, breaks = row[1 : 1 + count], row[1 + count : -2]
    pieces = np.zeros((count, 4))
    for j in range(count):
        pieces[j, 0] = breaks[j] if j < count - 1 else np.inf
        pieces[j, 1] = powers[j]
        if j > 0:
            start = breaks[j - 1]
            g = clock(start, powers, breaks)
            pieces[j, 2] = math.log(g) - powers[j] * math.log(start)
            pieces[j, 3] = clock_integral(start, powers, breaks) - start * g / (powers[j] + 1)
    return pieces


@inline
def _law(t: float, pieces: Array) -> tuple[float, float]:
    """∫ g and g, for the price of one power."""
    if t <= 0:
        return 0.0, 0.0
    j = 0
    while t > pieces[j, 0]:
        j += 1
    g = math.exp(pieces[j, 2] + pieces[j, 1] * math.log(t))
    return pieces[j, 3] + t * g / (pieces[j, 1] + 1), g


@inline
def _shape(time: float, rate: float, load: float, hold: float, threshold: float, pieces: Array) -> tuple[float, float]:
    """η / u and its derivative in time. `start` and `top` are when a ramp reaches τ* and the load."""
    start = threshold / rate
    top = max(load / rate, start)
    if time <= hold:
        (upper, upper_g), (lower, lower_g) = _law(time - start, pieces), _law(time - top, pieces)
        return rate * (upper - lower), rate * (upper_g - lower_g)
    reached = min(max(time - hold, start), top)
    (upper, upper_g), (lower, lower_g) = _law(time - 2 * start, pieces), _law(time - 2 * reached, pieces)
    held_only = _law(hold - reached, pieces)[0] - _law(hold - top, pieces)[0] if reached < top else 0.0
    fresh, fresh_g = _law(time - hold - top, pieces)
    return rate * ((upper - lower) / 2 + held_only + fresh), rate * ((upper_g - lower_g) / 2 + fresh_g)


@kernel
def set_scale(rows: Array, strength: Array, rate: float) -> None:
    """Set u so that the mean damage reaches 1 at `strength` above τ* in a ramp at `rate`."""
    for i in range(len(rows)):
        integral = _law(strength[i] / rate, _pieces(rows[i]))[0]
        rows[i, 0] = 1 / (rows[i, -1] * rate * integral)


@kernel
def distribution(parameters: Array, times: Array, tests: Array) -> Array:
    out, shapes, speeds = np.empty((len(parameters), 3, len(times))), np.empty(len(times)), np.empty(len(times))
    for k in range(len(parameters)):
        row = parameters[k]
        pieces, u, threshold = _pieces(row), row[0], row[-2]
        for i in range(len(times)):
            shape, speed = _shape(times[i], tests[i, 0], tests[i, 1], tests[i, 2], threshold, pieces)
            shapes[i], speeds[i] = u * shape, u * speed
        upper_gamma_slope(shapes, 1 / row[-1], out[k])
        for i in range(len(times)):
            out[k, 2, i] *= speeds[i]
    return out


@kernel
def times_to_reach(shapes: Array, row: Array, tests: Array) -> Array:
    """When η reaches each of `shapes`, by bisection on the log of the time in its phase."""
    pieces, times = _pieces(row), np.empty(len(shapes))
    for i in range(len(shapes)):
        rate, load, hold = tests[i]
        goal = shapes[i] / row[0]
        reloaded = hold < np.inf and _shape(hold, rate, load, hold, row[-2], pieces)[0] < goal
        origin, low, high = (hold if reloaded else 0.0), -30.0, 18.0
        for _ in range(52):
            middle = (low + high) / 2
            if _shape(origin + math.exp(middle), rate, load, hold, row[-2], pieces)[0] < goal:
                low = middle
            else:
                high = middle
        times[i] = origin + math.exp(high) if high < 18.0 else np.inf
    return times
