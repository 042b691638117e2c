"""What every domain is. This one is the unit cube itself."""

from typing import NamedTuple

from qmcx.integrands.axes import Axes
from qmcx.kernels.arrays import Floats


class Mapped(NamedTuple):
    """Points in the user's coordinates, (d, n), and the Jacobian by which their values count."""

    x: Floats
    weight: Floats | float | None = None  # None is 1


class Domain:
    is_expectation = True  # the weight is 1, so the values have a law, with quantiles and an sd
    independent = True  # each input is a function of its own coordinate of the cube alone
    has_fixed_weight = True  # the same at every point
    has_infinite_ranges = False
    takes_scores = False
    all_normal = False  # every input is, so `normal` chooses how their scores are made

    def __init__(self, axes: Axes) -> None:
        self.axes = axes

    def from_cube(self, u: Floats) -> Mapped:
        """u, (d, n), may be overwritten."""
        return Mapped(u)

    def from_scores(self, z: Floats) -> Mapped:
        """If it `takes_scores`: the same at Phi(z), from standard normals that it may overwrite."""
        raise NotImplementedError
