"""The base class of an integrand's function, which gives named outputs at a block of points."""

from collections import Counter
from collections.abc import Callable, Sequence

from qmcx import limits
from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats

OutputName = str | None  # a function's only output needs none


class Function:
    outputs: tuple[OutputName, ...] = (None,)
    constant: frozenset[OutputName] = frozenset()  # the outputs that are known to be constant
    names_used: frozenset[str] | None = None  # of inputs and params; None if it gets every input
    warnings: tuple[str, ...] = ()
    tests: frozenset[OutputName] = frozenset()  # the outputs that are known to be 0 or 1
    has_conditions = False  # it may have some of those in `expressions/conditions.py`

    def __call__(self, x: Floats) -> Sequence[Floats]:
        """Return each output's values at the points `x`, of shape (d, n), leaving `x` unchanged."""
        raise NotImplementedError

    def learn_outputs(self, some_points: Callable[[], Floats]) -> None:
        """Set `outputs` by a trial call at `some_points()`, if only a call can show them."""

    def explore(self, x: Floats) -> Sequence[Floats]:
        """Evaluate at points `x` that may be absurdly far out, giving NaN where that fails."""
        return self(x)


def parts_of(name: OutputName) -> tuple[str, str]:
    """Return the names of the real and imaginary parts of the complex output `name`."""
    return ("real", "imag") if name is None else (f"{name}_real", f"{name}_imag")


def check_outputs(names: Sequence[OutputName]) -> None:
    if len(names) > limits.OUTPUTS:
        raise InputError(f"{len(names):,} outputs are past the limit of {limits.OUTPUTS:,}")
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"two outputs are named '{name}'; rename one")
