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
    from qmcx.api.comparing import Comparison, compare
    from qmcx.api.engines import engine
    from qmcx.api.integrals import Integral, Integrals
    from qmcx.api.integration import integrate
    from qmcx.api.pointsets import bfs_seq, points
    from qmcx.api.results import Results, load
    from qmcx.api.running import run
    from qmcx.stats.anderson import anderson_darling

__version__ = VERSION
__all__ = [
    "ClusterError",
    "Comparison",
    "EvaluationError",
    "InputError",
    "Integral",
    "Integrals",
    "QmcxError",
    "QmcxWarning",
    "Results",
    "ResultsError",
    "SpecError",
    "anderson_darling",
    "bfs_seq",
    "compare",
    "engine",
    "integrate",
    "load",
    "points",
    "run",
]

# NumPy is imported on first use of one of these, so that `qmcx --help` never waits for it.
_HOMES = {
    "Comparison": "qmcx.api.comparing",
    "Integral": "qmcx.api.integrals",
    "Integrals": "qmcx.api.integrals",
    "Results": "qmcx.api.results",
    "anderson_darling": "qmcx.stats.anderson",
    "bfs_seq": "qmcx.api.pointsets",
    "compare": "qmcx.api.comparing",
    "engine": "qmcx.api.engines",
    "integrate": "qmcx.api.integration",
    "load": "qmcx.api.results",
    "points": "qmcx.api.pointsets",
    "run": "qmcx.api.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qmcx' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
