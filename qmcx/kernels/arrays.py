"""The array types used throughout.

A block of points is coordinate-major: `(d, n)`, or `(d, replicates, n)` inside a sampler. Each
coordinate is then contiguous, and every step from point to payoff vectorises across points.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]

BELOW_ONE = 1 - 2.0**-53

_CACHE_LINE = 8  # doubles
_HUGE_PAGE = 1 << 18  # doubles


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.depth = 0
        self.buffers: dict[tuple[str, int], Floats] = {}


_thread = _Scratch()


def aligned(*shape: int) -> Floats:
    """Return an empty array that starts on a cache line or, if it is large, on a huge page."""
    size = math.prod(shape)
    unit = _HUGE_PAGE if size >= 2 * _HUGE_PAGE else _CACHE_LINE
    raw = np.empty(size + 2 * unit)
    start = -raw.ctypes.data // 8 % unit
    return raw[start : start + size].reshape(shape)


@contextmanager
def own_scratch() -> Iterator[None]:
    """Give the enclosed code its own scratch arrays.

    A user's function may itself run qmcx, and the inner run must not overwrite the outer run's
    arrays.
    """
    _thread.depth += 1
    try:
        yield
    finally:
        _thread.depth -= 1


def scratch(purpose: str, *shape: int) -> Floats:
    """Return this thread's reusable array for `purpose`. It is valid until it is asked for again.

    A fresh array of block size costs more in page faults than the arithmetic done on it.
    """
    size, key = math.prod(shape), (purpose, _thread.depth)
    if key not in _thread.buffers or len(_thread.buffers[key]) < size:
        _thread.buffers[key] = aligned(size)
    return _thread.buffers[key][:size].reshape(shape)
