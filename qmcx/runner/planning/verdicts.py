"""Each quantity's estimate from an outcome, and whether its interval can be trusted."""

import math
from dataclasses import dataclass, replace

from qmcx.estimators.base import Outcome
from qmcx.notes import Note, Severity
from qmcx.notes import trust as words
from qmcx.quantities.base import Answer, Quantity
from qmcx.stages.base import Setup
from qmcx.stats import intervals, trust
from qmcx.stats.intervals import Estimate
from qmcx.stats.summary import EXACT_DIGITS
from qmcx.stats.trust import Cause, Diagnosis, Evidence, Finding
from qmcx.tallies import tails


@dataclass(frozen=True)
class Verdict:
    """One row's estimate, and the judgement on whether its interval can be trusted."""

    answer: Answer
    estimate: Estimate
    exact: float | None
    evidence: tuple[Evidence, ...]  # for each output that it averages, except known constants
    finding: Finding | None  # what is still wrong with the interval, after any widening
    notes: tuple[Note, ...]  # the row's own: the answer's, and those on that finding

    @property
    def reliable(self) -> bool:
        return not any(
            note.severity in (Severity.FAILED, Severity.UNRELIABLE) for note in self.notes
        )


def _evidence(setup: Setup, outcome: Outcome, index: int) -> Evidence:
    mean = outcome.means[index]
    size, m = int(mean.overall.size[0]), len(mean.replicates)
    sd, correlation = float(mean.overall.sd[0]), float(mean.overall.correlation[0])
    se = sd / math.sqrt(size)
    if m > 1:
        se = intervals.mean_and_sd(mean.replicates)[1] / math.sqrt(m)
    parts = [stratum.tails[index] for stratum in outcome.strata]
    return Evidence(
        parts[0] if len(parts) == 1 else tails.merge(parts),
        size,
        m,
        float(mean.overall.mean[0]),
        sd,
        se,
        residual=math.sqrt(max(1 - correlation**2, 0)),
        overshoot=setup.problem.outputs[index].overshoot,
        light_tailed=setup.problem.outputs[index].light_tailed,
    )


def _note(finding: Finding, evidence: Evidence, remedy: Note, more_hits: Note) -> Note:
    size, side = evidence.size, "upper" if finding.upper else "lower"
    match finding.cause:
        case Cause.NEVER_VARIED:
            return words.NEVER_VARIED(
                size=size, usual=evidence.usual, more_hits=more_hits, remedy=remedy
            )
        case Cause.SELDOM_HIT:
            return words.SELDOM_HIT(
                count=finding.count,
                size=size,
                usual=evidence.usual,
                needed=trust.LEAST_HITS,
                more_hits=more_hits,
                remedy=remedy,
            )
        case Cause.FEW_POINTS:
            return words.FEW_POINTS(
                count=finding.count, size=size, more_hits=more_hits, remedy=remedy
            )
        case Cause.DIVERGENCE:
            return words.SEEMS_TO_DIVERGE(side=side, index=finding.index, remedy=remedy)
        case Cause.HEAVY_TAIL:
            direction = "low" if finding.upper else "high"
            return words.HEAVY_TAIL(
                side=side, index=finding.index, direction=direction, remedy=remedy
            )
        case Cause.HEAVY_SQUARES:
            return words.HEAVY_SQUARES(index=finding.index)
        case Cause.SKEW:
            return words.SKEWED(side=side, index=finding.index, remedy=remedy)
        case Cause.HIDDEN_STEP:
            return words.HIDDEN_STEP(unseen=evidence.unseen_step, remedy=remedy)


def _is_excused(finding: Finding, seen: Evidence, setup: Setup, matches_exact: bool) -> bool:
    """Return whether `finding` does no harm: the value is known, or a tolerance allows for it."""
    is_allowed_for = setup.tolerance and (seen.is_step or not finding.correctable)
    if finding.cause is Cause.HIDDEN_STEP and (is_allowed_for or not setup.sampler.unbiased):
        return True
    return matches_exact and finding.cause in (Cause.NEVER_VARIED, Cause.HIDDEN_STEP)


def _diagnosis(answer: Answer, evidence: Evidence) -> Diagnosis:
    diagnosis = trust.diagnose(evidence, answer.lower_tail)
    if answer.power == 2 and not diagnosis.finding:
        diagnosis = diagnosis._replace(finding=trust.diagnose_squares(evidence))
    if not answer.linear or len(answer.replicates) == 1:
        # The allowances are in the output's units, and need an interval to widen.
        finding = diagnosis.finding
        above = answer.tail_weight * diagnosis.above if len(answer.replicates) > 1 else 0.0
        return Diagnosis(replace(finding, correctable=False) if finding else None, above=above)
    return diagnosis


def _widened(verdict: Verdict, diagnosis: Diagnosis) -> Verdict:
    """Return `verdict` with its interval widened as `diagnosis` says."""
    finding, estimate, notes = diagnosis.finding, verdict.estimate, verdict.notes
    if finding and finding.correctable and finding.cause is not Cause.HIDDEN_STEP:
        allowance = diagnosis.above if finding.upper else diagnosis.below
        side = "upper" if finding.upper else "lower"
        notes += (words.TAIL_ALLOWED_FOR(side=side, index=finding.index, allowance=allowance),)
    below, above = estimate.below + diagnosis.below, estimate.above + diagnosis.above
    return replace(verdict, estimate=estimate._replace(below=below, above=above), notes=notes)


def _allowing_for_rarity(verdict: Verdict, evidence: Evidence) -> Verdict:
    allowance, estimate = trust.unseen_share(evidence), verdict.estimate
    if not allowance or evidence.replicates == 1:
        return verdict
    hits = evidence.size - evidence.tied
    note = words.RARE_SHARES(count=hits, usual=evidence.usual, allowance=allowance)
    estimate = estimate._replace(below=estimate.below + allowance, above=estimate.above + allowance)
    return replace(verdict, estimate=estimate, notes=(*verdict.notes, note))


def _flagged(verdict: Verdict, setup: Setup, finding: Finding, evidence: Evidence) -> Verdict:
    may_weigh = not any(
        quantity.needs_distribution for quantity in setup.quantities
    )  # as auto would
    remedy = words.TRY_AUTO() if may_weigh and not setup.automatic else words.AUTO_TRIED()
    if finding.correctable:
        remedy = words.TRY_ROBUST(otherwise=remedy)
    more_hits = words.more_hits(setup.problem.traits.has_bounds)
    notes = (*verdict.notes, _note(finding, evidence, remedy, more_hits))
    return replace(verdict, finding=finding, notes=notes)


def verdict_on(setup: Setup, quantity: Quantity, outcome: Outcome) -> Verdict:
    """Estimate `quantity` from the `outcome`, and judge its interval."""
    answer, exact = quantity.answer(setup.problem, outcome), quantity.exact(setup.problem)
    estimate = setup.estimator.estimate(answer.replicates, setup.confidence)
    robust = setup.robust or (quantity.skewed and "interval" not in setup.method)
    if robust:
        estimate = setup.estimator.allowing_for_skew(estimate, answer.replicates, setup.confidence)
    matches_exact = exact is not None and abs(estimate.value - exact) <= EXACT_DIGITS * answer.scale
    varying = (index for index in answer.averaged if not setup.problem.outputs[index].constant)
    evidence = tuple(_evidence(setup, outcome, index) for index in varying)
    notes = (*setup.notes, *outcome.notes, *answer.notes)
    verdict = Verdict(answer, estimate, exact, evidence, None, notes)
    for seen in evidence:
        diagnosis = _diagnosis(answer, seen)
        finding = diagnosis.finding
        if finding and _is_excused(finding, seen, setup, matches_exact):
            finding = None
        # A tolerance is met honestly only if it counts the missing tail, so its interval does too.
        mended = finding and finding.correctable and (setup.robust or setup.tolerance)
        if mended or robust:
            verdict = _widened(verdict, diagnosis)
        if finding and not mended:
            return _flagged(verdict, setup, finding, seen)
        if answer.share_of_variance:
            verdict = _allowing_for_rarity(verdict, seen)
    return verdict
