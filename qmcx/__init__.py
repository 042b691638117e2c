"""Monte Carlo and randomised quasi-Monte Carlo experiments.

The names below are public. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qmcx.errors import (
    ClusterError,
    EvaluationError,
    InputError,
    QmcxError,
    QmcxWarning,
    ResultsError,
    SpecError,
)
from qmcx.version import VERSION

if TYPE_CHECKING:
    from qmcx.api import Integral, Results, bfs_seq, integrate, load, points, run
    from qmcx.stats.anderson import anderson_darling

__version__ = VERSION
__all__ = [
    "ClusterError",
    "EvaluationError",
    "InputError",
    "Integral",
    "QmcxError",
    "QmcxWarning",
    "Results",
    "ResultsError",
    "SpecError",
    "anderson_darling",
    "bfs_seq",
    "integrate",
    "load",
    "points",
    "run",
]


def __getattr__(name: str) -> Any:
    """NumPy is imported on first use, so that `qmcx --help` never waits for it."""
    if name not in __all__:
        raise AttributeError(f"module 'qmcx' has no attribute '{name}'")
    module = "qmcx.stats.anderson" if name == "anderson_darling" else "qmcx.api"
    return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
