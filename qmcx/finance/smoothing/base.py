"""What every smoothed option is: the same price, from the same coordinates."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qmcx import kernels
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import HIGHEST_SCORE, Output, Wrapper


def normal_cdf(x: ArrayLike) -> Floats:
    values = np.array(x, dtype=float, order="C")
    kernels.normal_cdfs(values.reshape(1, -1), values.reshape(1, -1))
    return values


class Smoothed(Wrapper, Valuation):
    """A valuation with the option's mean but no kink or jump. A subclass gives its values."""

    smoothed = True
    inner: Valuation

    def __init__(self, option: Valuation, highest_score: float = HIGHEST_SCORE) -> None:
        super().__init__(option, highest_score=highest_score)
        self.pricing, self.stated = option.pricing, option.stated

    def under(self, pricing: Pricing) -> Self:
        return type(self)(self.inner.under(pricing))

    @property
    def normals_used(self) -> int:
        return self.pricing.source.rows


class ClosedForm(Smoothed):
    """An option that one normal decides, so that smoothing leaves only its exact price."""

    def __init__(self, option: Valuation) -> None:
        super().__init__(option)
        self.outputs = (Output(exact=option.outputs[0].exact, control_mean=0.0, constant=True),)

    @property
    def normals_used(self) -> int:
        return 0

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        out[0] = self.pricing.exact
        if controls is not None:
            controls[0] = 0.0
