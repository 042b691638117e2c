"""The plain valuation of an option: simulate its paths, and discount what the contract pays."""

import math
from collections.abc import Hashable, Sequence
from typing import final

from qmcx import limits
from qmcx.errors import InputError
from qmcx.finance.contracts.base import Growth
from qmcx.finance.notes import INFINITE_VARIANCE, MAYBE_INFINITE_VARIANCE
from qmcx.finance.pricing import Pricing
from qmcx.finance.strip import Strip
from qmcx.finance.valuation import ExactValues, Valuation
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Output, Problem, Traits

PYTHON_CALL_POINTS = 8192  # few enough that a slow payoff is still journalled and shared out


def check_size(pricing: Pricing) -> None:
    """Raise an InputError if the option has more time steps than qmcx can simulate."""
    steps, construction = len(pricing.source.grid), pricing.construction
    if pricing.source.dimension > limits.DIMENSION:
        raise InputError(
            f"steps × substeps × factors is past the limit of {limits.DIMENSION:,}; lower one"
        )
    if construction.most_steps is not None and steps > construction.most_steps:
        raise InputError(
            f"{construction.name} has a limit of {construction.most_steps:,} steps; use "
            "`construction: bridge`"
        )


def _variance_notes(pricing: Pricing) -> tuple[Note, ...]:
    growth = pricing.contract.growth
    if growth is Growth.BOUNDED or pricing.model.has_finite_variance(pricing.contract.dates[-1]):
        return ()
    wording = INFINITE_VARIANCE if growth is Growth.LINEAR else MAYBE_INFINITE_VARIANCE
    return (wording(model=pricing.model.name),)


@final
class Option(Valuation):
    """An option that is held to maturity, valued by its own payoff."""

    def __init__(
        self,
        pricing: Pricing,
        name: str,
        normal: str,
        stated: ExactValues,
        warnings: tuple[str, ...],
        chooses_substeps: bool,
    ) -> None:
        check_size(pricing)
        self.pricing, self.stated, self.chooses_substeps = pricing, stated, chooses_substeps
        runs_user_code = pricing.contract.runs_user_code
        self.traits = Traits(
            name,
            pricing.source.dimension,
            normal,
            pricing.construction.name,
            warnings,
            stated_exact=stated.statistics,
            exact_is_computed=stated == ExactValues(),
            uses_blas=pricing.construction.uses_blas or pricing.model.factors > 1,
            runs_user_code=runs_user_code,
            highest_score=math.inf,
            call_points=PYTHON_CALL_POINTS if runs_user_code else Traits.call_points,
        )
        self.outputs = (
            Output(
                exact=pricing.exact if stated.price is None else stated.price,
                control_mean=pricing.control_mean,
                constant=pricing.constant,
                notes=_variance_notes(pricing),
            ),
        )

    def shared_work(self) -> Hashable | None:
        return None if self.traits.runs_user_code else (self.pricing.source, self.normal)

    def together(self, problems: Sequence[Problem]) -> Problem:
        return Strip([problem for problem in problems if isinstance(problem, Option)])

    def drawn_outputs(self) -> tuple[int, ...]:
        if any(reading.is_weight for reading in self.pricing.contract.readings):
            raise InputError(
                "a continuous barrier weights each path by its chance of survival, so only the "
                "payoff's mean is kept; use `monitoring: discrete` with many steps"
            )
        return (0,)

    def independent_inputs(self) -> tuple[str, ...]:
        self.drawn_outputs()
        if self.chooses_substeps:
            raise InputError("the inputs depend on the time steps; give `substeps`")
        return tuple(f"z{index + 1}" for index in range(self.dimension))

    @property
    def normals_used(self) -> int:
        return self.pricing.source.rows

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        pricing = self.pricing
        wanted = pricing.readings
        if controls is not None:
            wanted += pricing.control.readings
        read = pricing.source.read(z, wanted)
        pricing.contract.present_value(read, out[0])
        if controls is not None:
            pricing.control_value(read, controls[0])
