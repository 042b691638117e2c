"""What every integrand's function is: named real outputs of a block of points."""

from collections.abc import Callable, Sequence

from qmcx import limits
from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats

OutputName = str | None  # a function's only output needs none


class Function:
    outputs: tuple[OutputName, ...] = (None,)
    constant: frozenset[OutputName] = frozenset()  # the outputs that are known to be so

    def __call__(self, x: Floats) -> Sequence[Floats]:
        """For each output, its values at the points x, (d, n), which are left as they are."""
        raise NotImplementedError

    def learn_outputs(self, some_points: Callable[[], Floats]) -> None:
        """Set `outputs`, where only a call can show them."""

    def explore(self, x: Floats) -> Sequence[Floats]:
        """The same at points that may be absurdly far out, where NaN stands for a failure."""
        return self(x)


def parts_of(name: OutputName) -> tuple[str, str]:
    """The two outputs that a complex value makes."""
    return ("real", "imag") if name is None else (f"{name}_real", f"{name}_imag")


def check_outputs(names: Sequence[OutputName]) -> None:
    if len(names) > limits.OUTPUTS:
        raise InputError(f"{len(names):,} outputs are past the limit of {limits.OUTPUTS:,}")
    for place, name in enumerate(names):
        if name in names[:place]:
            raise InputError(f"two outputs are named '{name}'; rename one")
