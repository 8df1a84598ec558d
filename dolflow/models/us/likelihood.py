"""The US model's failure-time distribution: one root per time gives the critical strength."""

import math

import numpy as np

from dolflow.numerics import Array
from dolflow.numerics.jit import kernel
from dolflow.numerics.laws import law_at


@kernel
def _ramp(slope: float, top: float, peak: float, rate: float) -> tuple[float, float]:
    """∫ exp(slope (τ − peak)) dt over a ramp up to `top`, and its derivative in `slope` at fixed scale."""
    end = 1.0 if top == peak else math.exp(slope * (top - peak))
    rise = 1.0 if slope * top > 37 else -math.expm1(-slope * top)
    value = end * rise / (slope * rate)
    return value, (end * top / rate - value) / slope


@kernel
def _critical(a: float, time: float, rate: float, load: float, hold: float) -> tuple[float, float]:
    """The B / τ_s of the piece that fails at `time`, and how fast its log falls with time."""
    first, bound = min(rate * time, load), a - math.log(time)
    if (
        first < load and time <= hold and bound > 20
    ):  # in a first ramp, y = B τ / τ_s solves y − log y = bound, to within e^−y
        y = bound + math.log(bound) * (1 + 1 / bound)
        y -= (y - math.log(y) - bound) * y / (y - 1)
        return y / first, y / ((y - 1) * time)
    held = max(min(time, hold) - load / rate, 0.0)
    second = max(rate * (time - hold), 0.0)
    peak = max(first, second)
    slope = max(bound, 1e-3) / peak  # as if the peak had acted throughout, so too small
    change = 1.0
    for _ in range(60):  # the log of the damage is convex, so Newton's method cannot fail
        damage, change = _ramp(slope, first, peak, rate)
        if held > 0:
            part = held if first == peak else held * math.exp(slope * (first - peak))
            damage, change = damage + part, change + part * first
        if second > 0:
            part, part_change = _ramp(slope, second, peak, rate)
            damage, change = damage + part, change + part_change
        step = (math.log(damage) + slope * peak - a) * damage / change
        slope = max(slope - step, 0.1 * slope)
        if abs(step) * peak < 1e-6:
            break
    now = second if second > 0 else first
    return slope, math.exp(slope * (now - peak)) / (change * slope)


@kernel
def distribution(parameters: Array, times: Array, tests: Array, weibull: bool) -> Array:
    out = np.empty((len(parameters), 3, len(times)))
    for row in range(len(parameters)):
        a, b, scatter, median = parameters[row, :4]
        w = 1 / scatter if weibull else scatter
        for i in range(len(times)):
            slope, fall = _critical(a, times[i], tests[i, 0], tests[i, 1], tests[i, 2])
            out[row, 0, i], out[row, 1, i], density = law_at(math.log(b / (slope * median)) / w, weibull)
            out[row, 2, i] = density * fall / w
    return out
