"""The array types used throughout.

A block of points is coordinate-major: `(d, n)`, or `(d, replicates, n)` inside a sampler. Each
coordinate is then contiguous, and every step from point to payoff vectorises across points.
"""

import math
import threading

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]

BELOW_ONE = 1 - 2.0**-53

_buffers = threading.local()


def scratch(purpose: str, *shape: int) -> Floats:
    """This thread's reusable array for one purpose, valid until it is asked for again.

    Fresh arrays of block size cost more in page faults than the arithmetic done on them.
    """
    size, buffer = math.prod(shape), getattr(_buffers, purpose, None)
    if buffer is None or len(buffer) < size:
        raw = np.empty(size + 8)
        buffer = raw[-raw.ctypes.data // 8 % 8 :]  # start on a cache line
        setattr(_buffers, purpose, buffer)
    return buffer[:size].reshape(shape)
