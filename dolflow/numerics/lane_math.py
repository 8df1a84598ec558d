"""exp, log and the normal distribution function on `lanes`, by polynomials in float32."""

import math

from dolflow.numerics.jit import inline
from dolflow.numerics.lanes import (
    ROUNDER,
    Lanes,
    absolute,
    exponent,
    fma,
    mantissa,
    maximum,
    minimum,
    times_power_of_two,
    where,
)

LN2 = math.log(2.0)
LOG2_E = 1 / LN2


@inline
def clip(x: Lanes, low: Lanes | float, high: Lanes | float) -> Lanes:
    return minimum(maximum(x, low), high)


@inline
def exp(x: Lanes) -> Lanes:
    """Saturates at e^−60 and e^60, so that products stay clear of overflow and slow subnormals."""
    x = clip(x, -60.0, 60.0)
    rounded = fma(x, LOG2_E, ROUNDER)
    f = fma(x, LOG2_E, ROUNDER - rounded)
    p = fma(fma(fma(f, 0.00132647274, 0.00967151297), f, 0.0555073375), f, 0.240222421)
    return times_power_of_two(fma(fma(p, f, 0.693146978), f, 1.0), rounded)


@inline
def log(x: Lanes) -> Lanes:
    """For x between 1e-37 and 1e37."""
    m = mantissa(x) - 1.0
    p = fma(fma(fma(m, -0.0989535074, 0.161262479), m, -0.172782061), m, 0.199133479)
    p = fma(fma(fma(fma(p, m, -0.24968907), m, 0.33334606), m, -0.500003751), m, 0.999999968)
    return fma(exponent(x), LN2, p * m)


@inline
def rough_exp2(x: Lanes) -> Lanes:
    """2^x to 1.1e-4, for innermost loops. Saturates at 2^−80 and 2^80."""
    x = clip(x, -80.0, 80.0)
    rounded = x + ROUNDER
    f = x - (rounded - ROUNDER)
    return times_power_of_two(fma(fma(fma(f, 0.0550089319, 0.242210979), f, 0.693282929), f, 1.0), rounded)


@inline
def rough_log2(x: Lanes) -> Lanes:
    """log2 x to 2e-5."""
    m = mantissa(x) - 1.0
    p = fma(fma(fma(fma(m, 0.252660385, -0.394575622), m, 0.486686191), m, -0.720241787), m, 1.44257801)
    return fma(p, m, exponent(x))


@inline
def normal_cdf(z: Lanes) -> Lanes:
    """Relative error below 2e-5 down to z = −10. Further out the value is below 1e-23 and not accurate."""
    distance = minimum(absolute(z), 12.0)
    t = 1.0 / fma(distance, 0.3, 1.0)
    p = fma(fma(fma(t, 0.0378882914, -0.166475848), t, 0.222437981), t, -0.0686080613)
    p = fma(fma(fma(fma(p, t, 0.136534043), t, 0.0974698084), t, 0.121150819), t, 0.119603)
    tail = p * t * exp(distance * distance * -0.5)
    return where(z < 0.0, tail, 1.0 - tail)
