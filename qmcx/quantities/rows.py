"""Turns the statistics that a spec asks for into one quantity for each row.

The statistics beyond the mean are imported only when one is asked for, to keep start-up quick.
"""

from collections.abc import Iterable, Iterator, Sequence

from qmcx.errors import InputError
from qmcx.problems.base import Problem
from qmcx.quantities.base import MEAN, Quantity
from qmcx.quantities.mean import MeanOf
from qmcx.quantities.statistics import QUANTILE, SD, SENSITIVITY, Statistic

# An output with any other statistic, such as a Greek, always gives its own row and no other.
_PLAIN_OUTPUTS = (None, "price")


def _rows(problem: Problem, index: int, statistic: Statistic) -> Iterable[Quantity]:
    """Return the quantities that `statistic` gives for the output with this `index`."""
    output = problem.outputs[index]
    if statistic.kind == MEAN:
        return [MeanOf(index, output.name, output.statistic or MEAN)]
    if statistic.kind == SENSITIVITY:
        from qmcx.quantities.indices import indices_of

        return indices_of(problem, index)
    if index not in problem.drawn_outputs():
        raise InputError(f"only the mean of {output.name or output.statistic} is defined")
    if statistic.kind == SD:
        from qmcx.quantities.sd import Sd

        return [Sd(index, output.name, SD)]
    from qmcx.quantities.quantile import Cvar, Quantile

    kind = Quantile if statistic.kind == QUANTILE else Cvar
    return [kind(index, output.name, statistic.plain(), statistic.probability)]


def _derived(problem: Problem) -> Iterator[Quantity]:
    for formula in problem.traits.derived:
        from qmcx.quantities.derived import function_of_means

        yield function_of_means(problem, formula)


def with_quantities(
    problem: Problem, statistics: Sequence[Statistic]
) -> tuple[Problem, tuple[Quantity, ...]]:
    """Return the problem to evaluate, and a quantity for each row. The default is the means."""
    outputs = problem.outputs
    studied = [i for i, output in enumerate(outputs) if output.statistic in _PLAIN_OUTPUTS]
    derived = list(_derived(problem))
    if Statistic(SENSITIVITY) in statistics:
        from qmcx.quantities.indices import pick_and_freeze

        problem = pick_and_freeze(problem, studied)
    quantities: list[Quantity] = []
    for index, output in enumerate(outputs):
        if statistics and index in studied:
            quantities += (row for asked in statistics for row in _rows(problem, index, asked))
        else:
            quantities.append(MeanOf(index, output.name, output.statistic))
    return problem, (*quantities, *derived)
