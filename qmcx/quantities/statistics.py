"""What `statistics` may ask for, and the rows that it gives for a problem."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qmcx import limits
from qmcx.errors import InputError
from qmcx.problems.base import Problem
from qmcx.problems.integrands.integrand import Integrand
from qmcx.problems.pickfreeze import MappedOnce, PickFreeze
from qmcx.quantities.base import MEAN, Quantity
from qmcx.quantities.derived import function_of_means
from qmcx.quantities.indices import FirstIndex, MeanDimension, TotalIndex
from qmcx.quantities.mean import MeanOf
from qmcx.quantities.quantile import Cvar, Quantile
from qmcx.quantities.sd import Sd
from qmcx.tallies.measures import Picks

SD, SENSITIVITY = "sd", "sensitivity"
AT_PROBABILITY = {"quantile": Quantile, "cvar": Cvar}
STATISTICS = (MEAN, SD, *AT_PROBABILITY, SENSITIVITY)

# An output with any other statistic, such as a Greek, always gives its own row and no other.
_PLAIN_OUTPUTS = (None, "price")


class Statistic(NamedTuple):
    kind: str
    probability: float = 0.0  # for the kinds that take one

    def plain(self) -> str:
        return f"{self.kind}:{self.probability!r}" if self.kind in AT_PROBABILITY else self.kind


def _pick_and_freeze(problem: Problem, studied: Sequence[int]) -> PickFreeze:
    count = len(problem.independent_inputs())
    if problem.normal == "box_muller":
        raise InputError("box_muller mixes the inputs in pairs; use `normal: inverse`")
    if count < 2:
        raise InputError("one input explains all the variance; give several, or ask for `sd`")
    if count * len(studied) > limits.INDICES:
        raise InputError(
            f"inputs × outputs is past the limit of {limits.INDICES:,} for sensitivity; study fewer"
        )
    if isinstance(problem, Integrand):
        return MappedOnce(problem, studied)
    return PickFreeze(problem, studied)


def _indices(design: PickFreeze, index: int) -> Iterator[Quantity]:
    inputs, output = design.function.independent_inputs(), design.outputs[index].name
    picks = Picks(index, design.second(index), len(inputs))
    for i, name in enumerate(inputs):
        yield FirstIndex(picks, output, f"first:{name}", i)
    for i, name in enumerate(inputs):
        yield TotalIndex(picks, output, f"total:{name}", i)
    yield MeanDimension(picks, output, "mean_dimension")


def _rows(problem: Problem, index: int, statistic: Statistic) -> Iterator[Quantity]:
    output = problem.outputs[index]
    if statistic.kind == MEAN:
        yield MeanOf(index, output.name, output.statistic or MEAN)
    elif statistic.kind == SENSITIVITY:
        assert isinstance(problem, PickFreeze)
        yield from _indices(problem, index)
    elif index not in problem.drawn_outputs():
        raise InputError(f"only the mean of {output.name or output.statistic} is defined")
    elif statistic.kind == SD:
        yield Sd(index, output.name, SD)
    else:
        kind = AT_PROBABILITY[statistic.kind]
        yield kind(index, output.name, statistic.plain(), statistic.probability)


def with_quantities(
    problem: Problem, statistics: Sequence[Statistic]
) -> tuple[Problem, tuple[Quantity, ...]]:
    """The problem to evaluate, and a quantity for each row. With no statistics, those are means."""
    outputs = problem.outputs
    studied = [i for i, output in enumerate(outputs) if output.statistic in _PLAIN_OUTPUTS]
    derived = [function_of_means(problem, formula) for formula in problem.derived]
    if Statistic(SENSITIVITY) in statistics:
        problem = _pick_and_freeze(problem, studied)
    quantities: list[Quantity] = []
    for index, output in enumerate(outputs):
        if statistics and index in studied:
            quantities += (row for asked in statistics for row in _rows(problem, index, asked))
        else:
            quantities.append(MeanOf(index, output.name, output.statistic))
    return problem, (*quantities, *derived)
