"""The base class of domains, which is itself the unit cube."""

from typing import NamedTuple

from qmcx.integrands.axes import Axes
from qmcx.kernels.arrays import Floats


class Mapped(NamedTuple):
    """Points in the user's coordinates, (d, n), and the Jacobian by which their values count."""

    x: Floats
    weight: Floats | float | None = None  # None is 1


class Domain:
    is_expectation = True  # the weight is 1, so the values' quantiles and sd have a meaning
    independent = True  # each input is a function of its own coordinate of the cube alone
    has_fixed_weight = True  # the Jacobian is the same at every point
    has_infinite_ranges = False
    takes_scores = False
    all_normal = False  # every input is normal, so the key `normal` chooses how they are drawn
    warnings: tuple[str, ...] = ()

    def __init__(self, axes: Axes) -> None:
        self.axes = axes

    def from_cube(self, u: Floats) -> Mapped:
        """Map the points `u`, of shape (d, n), into the domain. `u` may be overwritten."""
        return Mapped(u)

    def from_scores(self, z: Floats) -> Mapped:
        """Map Phi(z) into the domain, if it `takes_scores`. `z` may be overwritten."""
        raise NotImplementedError
