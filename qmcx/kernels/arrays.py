"""The array types used throughout.

A block of points is coordinate-major: `(d, n)`, or `(d, replicates, n)` inside a sampler. Each
coordinate is then contiguous, and every step from point to payoff vectorises across points.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]

BELOW_ONE = 1 - 2.0**-53
