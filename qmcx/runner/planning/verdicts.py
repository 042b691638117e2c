"""Each quantity's estimate from an outcome, and how it stands against the tolerance."""

from dataclasses import dataclass

from qmcx.estimators.base import Outcome
from qmcx.estimators.refinement import Shortfall, Tolerance
from qmcx.notes import Note
from qmcx.notes import tolerance as unmet
from qmcx.quantities.base import Answer, Quantity
from qmcx.stages.base import Setup
from qmcx.stats.intervals import Estimate
from qmcx.stats.summary import ROUNDING
from qmcx.tallies import tails

# A variance that rests on fewer evaluations than this is not trusted to stop a run.
LEAST_INFORMATIVE = 30


@dataclass(frozen=True)
class Verdict:
    answer: Answer
    estimate: Estimate
    exact: float | None


def verdict_on(setup: Setup, quantity: Quantity, outcome: Outcome) -> Verdict:
    answer = quantity.answer(setup.problem, outcome)
    estimate = setup.estimator.estimate(answer.replicates, setup.confidence)
    return Verdict(answer, estimate, quantity.exact(setup.problem))


def shortfall_of(
    setup: Setup, tolerance: Tolerance, verdict: Verdict, outcome: Outcome
) -> tuple[Shortfall, Note | None]:
    """How a row stands, and why it does not meet the tolerance if it does not."""
    answer, estimate = verdict.answer, verdict.estimate
    shortfall = Shortfall(tolerance.allowed(estimate.value), estimate.half_width, answer.bias)
    for index in answer.averaged:
        if setup.problem.outputs[index].constant:
            continue
        seen = outcome.means[index].overall
        ends = tails.merge([stratum.tails[index] for stratum in outcome.strata])
        size, tied = float(seen.size[0]), max(ends.at_lowest, ends.at_highest)
        if size - tied < LEAST_INFORMATIVE:
            usual = ends.lowest[0] if ends.at_lowest == tied else ends.highest[0]
            return shortfall, unmet.TOO_FEW_DIFFER(count=int(size - tied), usual=float(usual))
        if estimate.sd == 0 and setup.sampler.own:
            return shortfall, unmet.SAME_REPLICATES()
        agreed = estimate.sd <= ROUNDING * max(seen.sd[0], abs(estimate.value))
        stepped = tied > 2 and abs(seen.correlation[0]) < 1 - 1e-9
        if answer.linear and (ends.at_lowest + ends.at_highest == size or (agreed and stepped)):
            # Replicates of a step function can all agree. By the rule of three, what no
            # evaluation has hit may still have measure 3 / size.
            unseen = 3 * float(ends.highest[0] - ends.lowest[0]) / size
            shortfall = shortfall._replace(half_width=max(shortfall.half_width, unseen))
    if shortfall.half_width + shortfall.bias <= shortfall.allowed:
        return shortfall, None
    if shortfall.bias:
        return shortfall, unmet.TOO_WIDE_WITH_BIAS(
            half_width=shortfall.half_width, bias=shortfall.bias, wanted=shortfall.allowed
        )
    return shortfall, unmet.TOO_WIDE(half_width=shortfall.half_width, wanted=shortfall.allowed)
