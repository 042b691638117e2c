"""The inner loops, in C if the package was built with a compiler, and otherwise in NumPy.

Each kernel is an attribute of this module, such as `kernels.inverse_normal`. Its NumPy version is
called its twin. c/body.h says how to add a kernel.
QMCX_KERNELS (`numpy`, `generic`, `avx2` or `avx512`) overrides the choice of the fastest.
"""

import os
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from qmcx.errors import InputError

Kernel = Callable[..., None]
Kernels = dict[str, Kernel]


def compiled() -> dict[str, Kernels]:
    """Return the compiled kernels that this CPU can run, by instruction set, fastest first."""
    try:
        return dict(import_module("qmcx.kernels._native").SETS)
    except ImportError:
        return {}


def _choose() -> tuple[str, Kernels]:
    sets = compiled()
    wanted = os.environ.get("QMCX_KERNELS", "").lower() or next(iter(sets), "numpy")
    if wanted == "numpy":
        return "NumPy", import_module("qmcx.kernels.twins").table()
    if wanted not in sets:
        choices = ", ".join([*sets, "numpy"])
        raise InputError(f"QMCX_KERNELS={wanted} is not available here; choose from {choices}")
    return f"C, {wanted}", sets[wanted]


NAME, _active = _choose()
globals().update(_active)

if TYPE_CHECKING:

    def __getattr__(name: str) -> Kernel: ...
