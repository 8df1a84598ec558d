"""Imported by the process that local workers are forked from. What it does is then done once for all of them."""

import numpy as np
import scipy.optimize  # noqa: F401

import dolflow.estimate.kernels
import dolflow.graph.reduce
import dolflow.numerics.lane_math  # noqa: F401
from dolflow.loads.marginals import size

size(np.zeros(2), np.zeros(1))  # numba sets itself up at the first call of any kernel
