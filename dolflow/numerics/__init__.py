"""Numerical building blocks. Importing this package does not import numba."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

WIDTH = 16  # values in one vector of `lanes`
