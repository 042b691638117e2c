"""Holds BLAS to one thread while a run lasts."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any


@lru_cache(maxsize=1)
def _controller(modules: int) -> Any:
    """Return a controller of the loaded BLAS libraries, cached by the count of `modules`.

    Finding the libraries takes longer than a small run, and only an import can load another.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    limiter: AbstractContextManager[object] = _controller(len(sys.modules)).limit(limits=1)
    return limiter
