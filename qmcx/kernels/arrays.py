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

_HUGE_PAGE = 1 << 18  # doubles
_buffers = threading.local()


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line or, if it is large, on a huge page."""
    size = math.prod(shape)
    unit = _HUGE_PAGE if size >= 2 * _HUGE_PAGE else 8
    raw = np.empty(size + 2 * unit)
    start = -raw.ctypes.data // 8 % unit
    return raw[start : start + size].reshape(shape)


def scratch(purpose: str, *shape: int) -> Floats:
    """This thread's reusable array for one purpose, valid until it is asked for again.

    Fresh arrays of block size cost more in page faults than the arithmetic done on them.
    """
    size, buffer = math.prod(shape), getattr(_buffers, purpose, None)
    if buffer is None or len(buffer) < size:
        buffer = aligned(size)
        setattr(_buffers, purpose, buffer)
    return buffer[:size].reshape(shape)
