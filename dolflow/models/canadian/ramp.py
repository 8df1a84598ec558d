"""The Canadian model under a ramp from no damage, in float64.

`log_x` is the log of the stress above the threshold. At failure under the standard ramp that
stress is (1 − σ0) τ_s, and it depends on a, b, c and n alone.
"""

import math

from dolflow.models.canadian.series import exact_log_series
from dolflow.numerics.jit import kernel


@kernel
def log_ramp_damage(log_x: float, log_a: float, b: float, log_c: float, n: float, rate: float) -> float:
    z = math.exp(min(n * (log_c + log_x) + log_x, 600.0)) / (rate * (n + 1))
    return b * (log_a + log_x) + log_x - math.log(rate * (b + 1)) + exact_log_series(z, (b + 1) / (n + 1))


@kernel
def critical_log_a(log_x: float, b: float, log_c: float, n: float, rate: float) -> float:
    """The log a of the piece that fails at `log_x`."""
    return -log_ramp_damage(log_x, 0.0, b, log_c, n, rate) / b


@kernel
def failing_log_x(log_a: float, b: float, log_c: float, n: float, rate: float) -> float:
    """The inverse of `critical_log_a`."""
    high = (math.log(rate * (b + 1)) - b * log_a) / (b + 1)  # exact without the series
    excess = log_ramp_damage(high, log_a, b, log_c, n, rate)
    low = high - excess / (b + 1)  # the log of the damage rises with a slope of at least b + 1
    low = max(low, -700.0)
    while high - low > 1e-11 * max(1.0, abs(high)):
        middle = 0.5 * (low + high)
        excess = log_ramp_damage(middle, log_a, b, log_c, n, rate)
        if excess > 0:
            high, low = middle, max(low, middle - excess / (b + 1))
        else:
            low, high = middle, min(high, middle - excess / (b + 1))
    return 0.5 * (low + high)
