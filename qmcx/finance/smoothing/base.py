"""What every smoothed option is: the same price, from the same coordinates."""

import numpy as np
from numpy.typing import ArrayLike

from qmcx import kernels
from qmcx.finance.option import Option
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem


def normal_cdf(x: ArrayLike) -> Floats:
    values = np.array(x, dtype=float, order="C")
    kernels.normal_cdfs(values.reshape(1, -1), values.reshape(1, -1))
    return values


class Smoothed(Problem):
    """A subclass gives `outputs` and `evaluate_scores`."""

    def __init__(self, option: Option) -> None:
        self.name, self.dimension, self.normal = option.name, option.dimension, option.normal
        self.construction, self.uses_blas = option.construction, option.uses_blas
        self.rows = option.pricing.source.rows

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.rows), out, controls)


class Settled(Smoothed):
    """An option that one normal decides, so that smoothing leaves only its closed form."""

    def __init__(self, option: Option, price: float) -> None:
        super().__init__(option)
        self.price = price
        self.outputs = (Output(exact=option.outputs[0].exact, control_mean=0.0, constant=True),)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        out[0] = self.price
        if controls is not None:
            controls[0] = 0.0

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate(z, out, controls)
