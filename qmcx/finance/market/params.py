"""The user's own named numbers in a payoff's or a model's expressions."""

import keyword
from collections.abc import Collection

from qmcx.errors import InputError, shown
from qmcx.expressions import number
from qmcx.fields import Field, Settings

PARAMS = Field("params", "your own named numbers", sweeps=False)

Params = tuple[tuple[str, float | tuple[float, ...]], ...]  # as pairs, so that they can be hashed


def read_params(given: Settings | None, taken: Collection[str]) -> Params:
    """Read a spec's `params`, and refuse any whose name is among those `taken`."""
    params: list[tuple[str, float | tuple[float, ...]]] = []
    for name, value in (given or {}).items():
        if name in taken or (keyword.iskeyword(name) and name != "lambda"):
            raise InputError(f"'{name}' has a meaning here already; rename it", "params")
        if isinstance(value, list):
            params.append((name, tuple(value)))
            continue
        try:
            params.append((name, value if isinstance(value, int | float) else number(str(value))))
        except InputError:
            cause = f"{name} is {shown(value)}; an expression's params must be numbers"
            raise InputError(cause, "params") from None
    return tuple(params)
