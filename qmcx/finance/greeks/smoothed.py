"""Greeks of a smoothed payoff, which has the same mean under every move but does not jump."""

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.option import Option
from qmcx.finance.pricing import Pricing
from qmcx.finance.smoothing.ways import smoothed
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem

PROBES = 8  # paths, from any scattered normals
SAME = 1e-9  # values that differ by this share differ by rounding


def _smoothed(pricing: Pricing) -> Problem:
    return smoothed(Option(pricing, pricing.contract.name))


def leaves_some_noise(pricing: Pricing) -> bool:
    """Whether the payoff can be smoothed, and not all the way to its closed form."""
    try:
        problem = _smoothed(pricing)
    except InputError:
        return False
    values, count = np.empty((1, PROBES)), problem.dimension * PROBES
    problem.evaluate_scores(np.sin(np.arange(count) ** 2.0).reshape(-1, PROBES), values)
    return bool(np.ptp(values) > SAME * np.abs(values).max())


class Resmoothed(Problem):
    """The price as it is measured, smoothed or not, with smoothed values under every move."""

    uses_blas = True

    def __init__(self, price: Problem, pricing: Pricing) -> None:
        self.price, self.pricing, self.outputs = price, pricing, price.outputs
        self.name, self.dimension = price.name, price.dimension
        self.normal, self.construction = price.normal, price.construction
        self.stated_exact = price.stated_exact
        self.highest_score = _smoothed(pricing).highest_score
        self._made: dict[Pricing, Problem] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_made": {}}

    def values_under(self, pricing: Pricing, z: Floats) -> Floats:
        if pricing not in self._made:
            self._made[pricing] = _smoothed(pricing)
        values = np.empty((1, z.shape[1]))
        self._made[pricing].evaluate_scores(z, values)
        return values[0]

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.price.evaluate_scores(z, out, controls)

    def drawn_outputs(self) -> tuple[int, ...]:
        return self.price.drawn_outputs()
