"""What halving an option's time steps changes, in a form whose Greeks can be taken."""

from dataclasses import replace

from qmcx.finance.levels.problems import Halving, coupled_values
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem


class StepChange(Problem):
    """The payoff on twice the substeps less that on the option's own, with the same noise."""

    name = Halving.name
    normal, highest_score = Halving.normal, Halving.highest_score
    outputs = (Output("change"),)

    def __init__(self, pricing: Pricing) -> None:
        halving = Halving(pricing)
        self.pricing, self.dimension = pricing, halving.dimension
        self.uses_blas, self.runs_user_code = halving.uses_blas, halving.runs_user_code
        self.call_points = halving.call_points
        self._finer: dict[Pricing, Pricing] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_finer": {}}

    def values_under(self, pricing: Pricing, z: Floats) -> Floats:
        if pricing not in self._finer:
            self._finer[pricing] = replace(pricing, substeps=2 * pricing.substeps)
        fine, coarse = coupled_values(self._finer[pricing], pricing, z)
        return fine - coarse

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        out[0] = self.values_under(self.pricing, z)
