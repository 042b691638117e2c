"""What `statistics` may ask for, and the rows that it gives for a problem."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qmcx.problems.base import Problem
from qmcx.quantities.base import MEAN, Quantity
from qmcx.quantities.mean import MeanOf

SD, QUANTILE, CVAR, SENSITIVITY = "sd", "quantile", "cvar", "sensitivity"
AT_PROBABILITY = (QUANTILE, CVAR)
STATISTICS = (MEAN, SD, *AT_PROBABILITY, SENSITIVITY)

# An output with any other statistic, such as a Greek, always gives its own row and no other.
_PLAIN_OUTPUTS = (None, "price")


class Statistic(NamedTuple):
    kind: str
    probability: float = 0.0  # for the kinds that take one

    def plain(self) -> str:
        return f"{self.kind}:{self.probability!r}" if self.kind in AT_PROBABILITY else self.kind


def _rows(problem: Problem, index: int, statistic: Statistic) -> Iterable[Quantity]:
    if statistic.kind == MEAN:
        output = problem.outputs[index]
        return [MeanOf(index, output.name, output.statistic or MEAN)]
    from qmcx.quantities.rows import rows_of

    return rows_of(problem, index, statistic)


def _derived(problem: Problem) -> Iterator[Quantity]:
    for formula in problem.traits.derived:
        from qmcx.quantities.derived import function_of_means

        yield function_of_means(problem, formula)


def with_quantities(
    problem: Problem, statistics: Sequence[Statistic]
) -> tuple[Problem, tuple[Quantity, ...]]:
    """The problem to evaluate, and a quantity for each row. With no statistics, those are means."""
    outputs = problem.outputs
    studied = [i for i, output in enumerate(outputs) if output.statistic in _PLAIN_OUTPUTS]
    derived = list(_derived(problem))
    if Statistic(SENSITIVITY) in statistics:
        from qmcx.quantities.rows import pick_and_freeze

        problem = pick_and_freeze(problem, studied)
    quantities: list[Quantity] = []
    for index, output in enumerate(outputs):
        if statistics and index in studied:
            quantities += (row for asked in statistics for row in _rows(problem, index, asked))
        else:
            quantities.append(MeanOf(index, output.name, output.statistic))
    return problem, (*quantities, *derived)
