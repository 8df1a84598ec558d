"""The Canadian ramp series against Kummer's function: S(z, s) = M(1, s + 1, z)."""

import numpy as np
import pytest
from scipy import special

from dolflow.models.canadian.series import exact_log_series, log_series
from dolflow.numerics import WIDTH
from dolflow.numerics.jit import kernel
from dolflow.numerics.lanes import load, repeat, store


@kernel
def in_lanes(z, s):
    out = np.empty((2, WIDTH), np.float32)
    value, slope = log_series(load(z, 0), repeat(s))
    store(out, 0, value)
    store(out, WIDTH, slope)
    return out


@pytest.mark.parametrize("s", [0.02, 1.0, 35.0, 200.0])
def test_both_precisions(s):
    z = np.r_[np.geomspace(1e-6, s, 6), np.linspace(s + 1, 2 * s + 110, WIDTH - 6)]
    whole = special.hyp1f1(1, s + 1, z)
    np.testing.assert_allclose([exact_log_series(each, s) for each in z], np.log(whole), rtol=1e-10, atol=1e-13)
    value, slope = in_lanes(z.astype(np.float32), s)
    np.testing.assert_allclose(value, np.log(whole), atol=1e-3)
    np.testing.assert_allclose(slope, z * special.hyp1f1(2, s + 2, z) / (s + 1) / whole, rtol=1e-3, atol=1e-3)
