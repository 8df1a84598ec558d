import numba
import numpy as np
from scipy.special import gammaincc, ndtr

from dolflow.models.gamma.table import upper_gamma
from dolflow.numerics import WIDTH, lane_math
from dolflow.numerics.lanes import load, store


def apply(function, x):
    @numba.njit
    def loop(values):
        out = np.empty_like(values)
        for i in range(0, len(values), WIDTH):
            store(out, i, function(load(values, i)))
        return out

    return loop(x)


def test_vector_functions_keep_their_stated_accuracy():
    x = np.linspace(-60, 60, 1600, dtype=np.float32)
    np.testing.assert_allclose(apply(lane_math.exp, x), np.exp(x.astype(float)), rtol=1e-5)
    x = np.geomspace(1e-30, 1e30, 1600, dtype=np.float32)
    np.testing.assert_allclose(apply(lane_math.log, x), np.log(x.astype(float)), rtol=3e-7, atol=2e-7)
    np.testing.assert_allclose(apply(lane_math.rough_log2, x), np.log2(x.astype(float)), rtol=1e-7, atol=2e-5)
    x = np.linspace(-80, 80, 1600, dtype=np.float32)
    np.testing.assert_allclose(apply(lane_math.rough_exp2, x), np.exp2(x.astype(float)), rtol=1.1e-4)
    x = np.linspace(-10, 10, 1600, dtype=np.float32)
    np.testing.assert_allclose(apply(lane_math.normal_cdf, x), ndtr(x.astype(float)), rtol=2e-5)


def test_tabulated_gamma_function():
    for x, floor in ((0.05, 1e-25), (3.7, 1e-25), (40.0, 1e-25), (1e4, 1e-22)):  # exp saturates, at e^−60 η
        eta = np.geomspace(1e-6, 500 + 2 * x, 1600, dtype=np.float32)
        np.testing.assert_allclose(upper_gamma(eta.copy(), x), gammaincc(eta.astype(float), x), rtol=1e-4, atol=floor)
