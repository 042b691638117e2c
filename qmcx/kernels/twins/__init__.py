"""The kernels in plain NumPy. These define what the C computes, test it, and stand in for it.

Each module mirrors the C header of its name, and lists its kernels in `KERNELS`. A kernel writes
its first argument. A point kernel fills `out[j, r, i]` with coordinate j of replicate r at index
`start + i`, or at `order[r, i]` when an order is given. Point kernels match the C bit for bit;
the others match to rounding.
"""

from collections.abc import Callable
from importlib import import_module

from qmcx.kernels.twins.normals import interior

__all__ = ["interior", "table"]


def table() -> dict[str, Callable[..., None]]:
    """Return every NumPy kernel, by name."""
    from pkgutil import iter_modules

    modules = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
    return {twin.__name__: twin for module in modules for twin in module.KERNELS}
