"""The hot loops: compiled where the install had a C compiler, else their NumPy twins.

QMCX_KERNELS (`numpy`, `generic`, `avx2` or `avx512`) overrides the choice of the fastest.
"""

import os
from collections.abc import Callable
from importlib import import_module

from qmcx.errors import InputError

Kernels = dict[str, Callable[..., None]]


def compiled() -> dict[str, Kernels]:
    """The compiled kernels that this CPU can run, by instruction set, fastest first."""
    try:
        return dict(import_module("qmcx.kernels._native").SETS)
    except ImportError:
        return {}


def _choose() -> tuple[str, Kernels]:
    sets = compiled()
    wanted = os.environ.get("QMCX_KERNELS", "").lower() or next(iter(sets), "numpy")
    if wanted == "numpy":
        return "NumPy", vars(import_module("qmcx.kernels.twins"))
    if wanted not in sets:
        choices = ", ".join([*sets, "numpy"])
        raise InputError(f"QMCX_KERNELS={wanted} is not available here; choose from {choices}")
    return f"C, {wanted}", sets[wanted]


NAME, _active = _choose()

inverse_normal = _active["inverse_normal"]
moro = _active["moro"]
box_muller = _active["box_muller"]
recurrence = _active["recurrence"]
pcg64 = _active["pcg64"]
scramble = _active["scramble"]
digital = _active["digital"]
halton = _active["halton"]
faure = _active["faure"]
lattice = _active["lattice"]
permutation = _active["permutation"]
unravel = _active["unravel"]
jitter = _active["jitter"]
