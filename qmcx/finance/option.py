"""An option as a problem: uniforms, normals, paths, readings, discounted payoff."""

import math
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.finance.contracts.base import Growth
from qmcx.finance.notes import INFINITE_VARIANCE, MAYBE_INFINITE_VARIANCE
from qmcx.finance.pricing import Pricing
from qmcx.finance.strip import Strip
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Output, Problem

PYTHON_CALL_POINTS = 8192  # few enough that a slow payoff is still journalled and shared out


class Stated(NamedTuple):
    """The true values that a spec gives under `exact`. The mappings are by the row's name."""

    price: float | None
    greeks: Mapping[str, float]
    statistics: Mapping[str, float]


NOTHING_STATED = Stated(None, {}, {})


def check_size(pricing: Pricing) -> None:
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


class Option(Problem):
    """`chooses_substeps` says that the pricing's substeps are only the fewest that could serve."""

    highest_score = math.inf

    def __init__(
        self,
        pricing: Pricing,
        name: str,
        normal: str = "inverse",
        stated: Stated = NOTHING_STATED,
        warnings: tuple[str, ...] = (),
        chooses_substeps: bool = False,
    ) -> None:
        check_size(pricing)
        self.pricing, self.name, self.normal, self.warnings = pricing, name, normal, warnings
        self.chooses_substeps = chooses_substeps
        self.stated, self.stated_exact = stated, stated.statistics
        self.dimension = pricing.source.dimension
        self.construction = pricing.construction.name
        self.uses_blas = pricing.construction.uses_blas or pricing.model.factors > 1
        if pricing.contract.runs_user_code:
            self.runs_user_code, self.call_points = True, PYTHON_CALL_POINTS
        self.outputs = (
            Output(
                exact=pricing.exact if stated.price is None else stated.price,
                control_mean=pricing.discount * pricing.control.mean,
                constant=pricing.constant,
                notes=_variance_notes(pricing),
            ),
        )

    def with_substeps(self, substeps: int, bias: float = 0.0, notes: tuple[Note, ...] = ()) -> Self:
        """The same option on another grid, with what is known of that grid's bias."""
        option = copy(self)
        option.pricing = replace(self.pricing, substeps=substeps)
        option.dimension, option.chooses_substeps = option.pricing.source.dimension, False
        price, *others = self.outputs
        option.outputs = (replace(price, bias=bias, notes=(*price.notes, *notes)), *others)
        return option

    def shared_work(self) -> Hashable | None:
        if type(self) is not Option or self.runs_user_code:  # a subclass has outputs of its own
            return None
        return self.pricing.source, self.normal

    def together(self, problems: Sequence[Problem]) -> Problem:
        options = [problem for problem in problems if isinstance(problem, Option)]
        outputs = tuple(output for option in options for output in option.outputs)
        return Strip(self, [option.pricing for option in options], outputs)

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

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.pricing.source.rows), out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        pricing = self.pricing
        wanted = pricing.contract.readings
        if controls is not None:
            wanted += pricing.control.readings
        read = pricing.source.read(z, wanted)
        np.multiply(pricing.contract.pay(read), pricing.discount, out=out[0])
        if controls is not None:
            np.multiply(pricing.control.pay(read), pricing.discount, out=controls[0])
