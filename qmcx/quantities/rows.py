"""The rows of the statistics beyond the mean. It is imported only when one is asked for."""

from collections.abc import Iterator, Sequence

from qmcx import limits
from qmcx.errors import InputError
from qmcx.problems.base import Problem
from qmcx.problems.pickfreeze import PickFreeze
from qmcx.quantities.base import Quantity
from qmcx.quantities.indices import FirstIndex, MeanDimension, TotalIndex
from qmcx.quantities.quantile import Cvar, Quantile
from qmcx.quantities.sd import Sd
from qmcx.quantities.statistics import QUANTILE, SD, SENSITIVITY, Statistic
from qmcx.tallies.measures import Picks


def pick_and_freeze(problem: Problem, studied: Sequence[int]) -> PickFreeze:
    count = len(problem.independent_inputs())
    if problem.normal == "box_muller":
        raise InputError("box_muller mixes the inputs in pairs; use `normal: inverse`")
    if count < 2:
        raise InputError("one input explains all the variance; give several, or ask for `sd`")
    if count * len(studied) > limits.INDICES:
        raise InputError(
            f"inputs × outputs is past the limit of {limits.INDICES:,} for sensitivity; study fewer"
        )
    return PickFreeze(problem, studied)


def _indices(design: PickFreeze, index: int) -> Iterator[Quantity]:
    inputs, output = design.function.independent_inputs(), design.outputs[index].name
    picks = Picks(index, design.second(index), len(inputs))
    for i, name in enumerate(inputs):
        yield FirstIndex(picks, output, f"first:{name}", i)
    for i, name in enumerate(inputs):
        yield TotalIndex(picks, output, f"total:{name}", i)
    yield MeanDimension(picks, output, "mean_dimension")


def rows_of(problem: Problem, index: int, statistic: Statistic) -> Iterator[Quantity]:
    output = problem.outputs[index]
    if statistic.kind == SENSITIVITY:
        assert isinstance(problem, PickFreeze)
        yield from _indices(problem, index)
    elif index not in problem.drawn_outputs():
        raise InputError(f"only the mean of {output.name or output.statistic} is defined")
    elif statistic.kind == SD:
        yield Sd(index, output.name, SD)
    else:
        kind = Quantile if statistic.kind == QUANTILE else Cvar
        yield kind(index, output.name, statistic.plain(), statistic.probability)
