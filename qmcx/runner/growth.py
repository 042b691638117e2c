"""A cell's plan: its estimator's, repeated at doubled N while a tolerance is unmet."""

from collections.abc import Generator
from typing import NamedTuple

from qmcx.errors import InputError
from qmcx.estimators.base import Outcome, Plan, Request
from qmcx.estimators.moments import Moments, merge
from qmcx.spec.cells import Cell
from qmcx.stats.summary import ROUNDING, half_width, mean_and_sd

# A variance that rests on fewer evaluations than this is not trusted to stop a run.
LEAST_INFORMATIVE = 30


class Finished(NamedTuple):
    outcome: Outcome
    n: int
    unmet: str | None = None  # why the tolerance was not met


def _reusing(plan: Plan, earlier: dict[Request, tuple[int, Moments]]) -> Plan:
    """The same plan, asking only for the points that earlier ones did not reach."""
    requests = next(plan)
    while True:
        keys = [request._replace(n=0) for request in requests]
        starts = [earlier[key][0] if key in earlier else 0 for key in keys]
        starts = [start * (start < r.n) for start, r in zip(starts, requests, strict=True)]
        fresh = yield [r._replace(start=start) for r, start in zip(requests, starts, strict=True)]
        for key, request, start, moments in zip(keys, requests, starts, fresh, strict=True):
            earlier[key] = request.n, merge([earlier[key][1], moments]) if start else moments
        try:
            requests = plan.send([earlier[key][1] for key in keys])
        except StopIteration as stop:
            return stop.value


def _shortcoming(cell: Cell, outcome: Outcome) -> str | None:
    assert cell.tolerance
    estimate, sd = mean_and_sd(outcome.estimates)
    half = half_width(sd, cell.m, cell.confidence)
    wanted = max(cell.tolerance.abs or 0, (cell.tolerance.rel or 0) * abs(estimate))
    if not cell.problem.outputs[0].constant:
        seen = outcome.overall
        size, at_low, at_high = seen.size[0], seen.at_low[0], seen.at_high[0]
        if (informative := int(size - max(at_low, at_high))) < LEAST_INFORMATIVE:
            usual = seen.low[0] if at_low >= at_high else seen.high[0]
            return f"only {informative} evaluations differ from {usual:g}, too few for an error bar"
        if sd == 0 and cell.sampler.own:
            return "every replicate is the same, so the sampler may ignore its rng"
        agreed = sd <= ROUNDING * max(seen.sd[0], abs(estimate))
        stepped = max(at_low, at_high) > 2 and abs(seen.correlation[0]) < 1 - 1e-9
        if at_low + at_high == size or (agreed and stepped):
            # Replicates of a step function can all agree. By the rule of three, what no
            # evaluation has hit may still have measure 3 / size.
            half = max(half, 3 * (seen.high[0] - seen.low[0]) / size)
    return None if half <= wanted else f"the half-width is {half:.2g}, not {wanted:.2g}"


def cell_plan(cell: Cell) -> Generator[list[Request], list[Moments], Finished]:
    n, parts = cell.n, (cell.problem, cell.sampler)
    earlier: dict[Request, tuple[int, Moments]] = {}
    while True:
        plan = cell.estimator.plan(*parts, n, cell.m)
        reuse = cell.tolerance and cell.sampler.extensible
        outcome = yield from _reusing(plan, earlier) if reuse else plan
        if not cell.tolerance or not (why := _shortcoming(cell, outcome)):
            return Finished(outcome, n)
        larger = min(2 * n, cell.tolerance.max_n)
        unbalanced = larger < 2 * n and cell.sampler.advice(larger, cell.problem.width)
        if larger == n or unbalanced:
            return Finished(
                outcome, n, f"{why}; raise max_N" + " or the tolerance" * ("half-width" in why)
            )
        try:
            cell.estimator.check(*parts, larger, cell.m)
        except InputError as error:
            return Finished(outcome, n, f"{why}, and N cannot grow: {error}")
        n = larger
