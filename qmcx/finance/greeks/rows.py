"""The rows of an option's Greeks. The stage `greeks` gives the problem their outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qmcx import limits
from qmcx.errors import InputError, shown, suggest
from qmcx.finance.greeks.keys import GREEKS, Greek
from qmcx.finance.valuation import Valuation
from qmcx.problems.base import Problem
from qmcx.quantities.base import MEAN, Quantity
from qmcx.quantities.mean import MeanOf

if TYPE_CHECKING:
    from qmcx.finance.greeks.methods import Differentiated
    from qmcx.finance.greeks.ranges import BumpRange

PRICE = "price"


@dataclass(frozen=True)
class GreekOf(MeanOf):
    skewed = True  # a Greek weighs the outermost strata more than the price does

    payoff: "Differentiated"  # the option as the spec gives it, before any training
    span: "BumpRange"
    method: str | None  # the option's own `differentiation`
    stated: float | None  # its true value, if the spec gives one

    @property
    def greek(self) -> Greek:
        return self.span.greek

    def exact(self, problem: Problem) -> float | None:
        return self.payoff.exact(self.span) if self.stated is None else self.stated


def with_greeks(
    problem: Problem, quantities: Sequence[Quantity], names: Sequence[str], method: str | None
) -> tuple[Quantity, ...]:
    """Return the option's rows, with its mean called the price, and a row for each Greek."""
    from qmcx.finance.greeks.methods import Differentiated
    from qmcx.finance.greeks.ranges import range_of

    assert isinstance(problem, Valuation)
    payoff, stated = Differentiated(problem), dict(problem.stated.greeks)
    model = payoff.pricing.model
    rows = [
        replace(row, statistic=PRICE)
        if isinstance(row, MeanOf) and row.statistic in (None, MEAN)
        else row
        for row in quantities
    ]
    first = len(problem.outputs) - len(rows)
    for greek in map(GREEKS.__getitem__, names):
        assets = model.market.count if greek.is_of_one_asset else 1
        if assets > limits.GREEK_ASSETS:
            raise InputError(
                f"{greek.name} moves each asset in turn, and has a limit of {limits.GREEK_ASSETS} "
                "assets; use fewer, or ask for rho and theta alone",
                "greeks",
            )
        for asset in range(assets):
            statistic = f"{greek.name}:{model.states[asset]}" if assets > 1 else greek.name
            span = range_of(payoff.pricing, greek._replace(asset=asset), payoff.exercises_early)
            truth = stated.pop(statistic, None)
            rows.append(GreekOf(first + len(rows), None, statistic, payoff, span, method, truth))
    for name in stated:
        if name.partition(":")[0] in names:  # otherwise `--set` may have removed that Greek
            remedy = suggest(name, (row.name for row in rows))
            raise InputError(f"no row is named {shown(name)}; {remedy}", "exact")
    return tuple(rows)
