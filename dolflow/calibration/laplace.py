"""Laplace's approximation: the normal distribution with the posterior's mode and curvature."""

import numpy as np

from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.sampling.jobs import Procedure, Rows
from dolflow.calibration.sampling.proposal import log_prior
from dolflow.errors import RunError
from dolflow.numerics import Array


def laplace(
    likelihood: Likelihood, mode: Array, nearby: Array, shape: tuple[int, int], rng: np.random.Generator
) -> Procedure[Array]:
    """Independent draws over (chain, draw, score). The spread of `nearby` sets the differencing step."""
    size = len(mode)
    steps = np.diag(0.05 * nearby.std(axis=0))
    signs = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    points = np.array([mode + s * a + t * b for a in steps for b in steps for s, t in signs])
    (job,) = yield [Rows(likelihood, points)]
    corners = (np.array(job.results) + log_prior(points)).reshape(size, size, 4)
    precision = -(corners @ signs.prod(axis=1)) / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    if np.linalg.eigvalsh(precision).min() <= 0:
        raise RunError("The posterior has no clear peak, so Laplace's method fails. Use the default method.")
    return rng.multivariate_normal(mode, np.linalg.inv(precision), size=shape, method="cholesky")
