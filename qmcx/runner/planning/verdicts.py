"""Each quantity's estimate from an outcome, and whether its interval can be trusted.

An estimator's `Outcome` holds every output's replicates and extreme values. From it a quantity
computes its `Answer`, whose replicates give an `Estimate` with an interval. The extreme values are
the `Evidence` on that interval. Its `Diagnosis` says how far to widen the interval, and may hold a
`Finding`, which is a reason to distrust it. The `Verdict` gathers these for one row.
"""

import math
from dataclasses import dataclass, replace

from qmcx.estimators.base import Outcome
from qmcx.integrands.notes import UNDERFLOW
from qmcx.notes import Note, Severity
from qmcx.notes import trust as words
from qmcx.quantities.base import Answer, Quantity
from qmcx.stages.base import Setup
from qmcx.stats import intervals, trust
from qmcx.stats.bootstrap import bootstrap_t
from qmcx.stats.distributions import student_t
from qmcx.stats.intervals import Estimate
from qmcx.stats.summary import EXACT_DIGITS, FAR_OFF_LEVEL
from qmcx.stats.trust import Cause, Diagnosis, Evidence, Finding
from qmcx.tallies import tails

EVENT_SAFETY_FACTOR = 3  # a rare event's effect is known only to about this factor
ADVISED_HITS = 100  # a flagged row is advised an N at which it would meet the event this often
EXACT_VALUE_RTOL = 1e-6  # the relative accuracy of the exact values that qmcx computes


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


def _is_excused(finding: Finding, setup: Setup, matches_exact: bool) -> bool:
    """Return whether `finding` can be ignored.

    It can if the estimate equals the exact value. A jump that the replicates hide can also be
    ignored under a tolerance, whose stopping rule counts it unless the interval is widened for it.
    """
    is_allowed_for = setup.tolerance and not finding.correctable
    if finding.cause is Cause.HIDDEN_STEP and (is_allowed_for or not setup.sampler.unbiased):
        return True
    return matches_exact and finding.cause in (Cause.NEVER_VARIED, Cause.HIDDEN_STEP)


def _diagnose(answer: Answer, evidence: Evidence) -> Diagnosis:
    """Diagnose an output's tails, as they affect the statistic that `answer` estimates."""
    diagnosis = trust.diagnose(evidence, answer.lower_tail)
    if answer.power == 2 and not diagnosis.finding:
        diagnosis = diagnosis._replace(finding=trust.diagnose_squares(evidence))
    if not answer.linear or len(answer.replicates) == 1:
        # Widening is in the output's units, so it needs a mean with at least two replicates.
        finding = diagnosis.finding
        above = answer.tail_weight * diagnosis.above if len(answer.replicates) > 1 else 0.0
        return Diagnosis(replace(finding, correctable=False) if finding else None, above=above)
    return diagnosis


def _widen(verdict: Verdict, diagnosis: Diagnosis) -> Verdict:
    """Return `verdict` with its interval widened as `diagnosis` says."""
    finding, estimate, notes = diagnosis.finding, verdict.estimate, verdict.notes
    if finding and finding.correctable and finding.cause is not Cause.HIDDEN_STEP:
        allowance = diagnosis.above if finding.upper else diagnosis.below
        side = "upper" if finding.upper else "lower"
        notes += (words.TAIL_ALLOWED_FOR(side=side, index=finding.index, allowance=allowance),)
    below, above = estimate.below + diagnosis.below, estimate.above + diagnosis.above
    return replace(verdict, estimate=estimate._replace(below=below, above=above), notes=notes)


def _widen_sensitivity_index(verdict: Verdict, evidence: Evidence) -> Verdict:
    """Widen the interval of a rare event's Sobol' index, for pairs of hits that were not drawn."""
    allowance, estimate = trust.unseen_share(evidence), verdict.estimate
    if not allowance or evidence.replicates == 1:
        return verdict
    hits = evidence.size - evidence.tied
    note = words.RARE_SHARES(count=hits, usual=evidence.usual, allowance=allowance)
    estimate = estimate._replace(below=estimate.below + allowance, above=estimate.above + allowance)
    return replace(verdict, estimate=estimate, notes=(*verdict.notes, note))


def _flag(verdict: Verdict, setup: Setup, finding: Finding, evidence: Evidence) -> Verdict:
    """Return `verdict` marked as unreliable, with a note that gives the cause and a remedy."""
    # `method: auto` cannot use importance sampling if a row needs the output's distribution.
    auto_may_help = not any(quantity.needs_distribution for quantity in setup.quantities)
    remedy = words.TRY_AUTO() if auto_may_help and not setup.automatic else words.AUTO_TRIED()
    if finding.correctable:
        remedy = words.TRY_ROBUST(otherwise=remedy)
    more_hits = words.more_hits(setup.problem.traits.has_bounds)
    notes = (*verdict.notes, _note(finding, evidence, remedy, more_hits))
    return replace(verdict, finding=finding, notes=notes)


def _widen_or_flag_rare_event(
    verdict: Verdict, setup: Setup, index: int, seen: Evidence
) -> Verdict:
    """Widen or flag the row for the first unseen event whose effect exceeds the standard error.

    Under a tolerance the interval is widened, so that N grows only if the event matters to it.
    """
    for event in setup.rare_events:
        effect = event.effects[index] if index < len(event.effects) else 0.0
        is_small = abs(effect) <= max(seen.se, EXACT_DIGITS * verdict.answer.scale)
        if is_small or event.chance * seen.size >= trust.SURE_HITS or seen.replicates == 1:
            continue
        estimate, reach = verdict.estimate, EVENT_SAFETY_FACTOR * abs(effect)
        if setup.tolerance and verdict.answer.linear:
            note = words.EVENT_ALLOWED_FOR(event=event.name, chance=event.chance, effect=effect)
            side = "above" if effect > 0 else "below"
            estimate = estimate._replace(**{side: getattr(estimate, side) + reach})
        else:
            n = 1 << math.ceil(math.log2(ADVISED_HITS / event.chance / seen.replicates))
            note = words.UNSEEN_EVENT(event=event.name, chance=event.chance, effect=effect, n=n)
        return replace(verdict, estimate=estimate, notes=(*verdict.notes, note))
    return verdict


def _against_exact(verdict: Verdict, setup: Setup) -> Verdict:
    """Flag a row that contradicts an exact value which qmcx worked out.

    A user-written sampler or estimator is skipped, since a comparison calls it biased instead.
    """
    answer, estimate, sampler = verdict.answer, verdict.estimate, setup.sampler
    m = len(answer.replicates)
    is_user_written = sampler.own or setup.estimator.own
    is_comparable = (
        setup.problem.traits.exact_is_computed and sampler.unbiased and not is_user_written
    )
    if verdict.exact is None or m == 1 or not is_comparable or not verdict.reliable:
        return verdict
    noise = max(student_t(FAR_OFF_LEVEL, m - 1) * estimate.se, estimate.below + estimate.above)
    if (
        abs(estimate.value - verdict.exact)
        <= noise + 2 * answer.bias + EXACT_VALUE_RTOL * answer.scale
    ):
        return verdict
    return replace(verdict, notes=(*verdict.notes, words.CONTRADICTS_EXACT()))


def _as_probability(verdict: Verdict, setup: Setup) -> Verdict:
    """Keep a probability's interval within [0, 1], and bound it if all values were 0, or all 1.

    That bound is the binomial one of Clopper and Pearson (1934), "The use of confidence or fiducial
    limits illustrated in the case of the binomial".
    """
    if not (verdict.answer.linear and verdict.evidence):
        return verdict
    (seen,), (index,), estimate = verdict.evidence, verdict.answer.averaged, verdict.estimate
    is_binary = seen.is_step and (seen.tails.lowest[0], seen.tails.highest[0]) == (0, 1)
    if not (setup.problem.outputs[index].probability or is_binary) or not 0 <= estimate.value <= 1:
        return verdict
    below, above = estimate.below, estimate.above
    if seen.tied == seen.size and not verdict.reliable:
        below = above = -math.expm1(math.log((1 - setup.confidence) / 2) / seen.size)
    below, above = min(below, estimate.value), min(above, 1 - estimate.value)
    return replace(verdict, estimate=estimate._replace(below=below, above=above))


def _judge(setup: Setup, quantity: Quantity, outcome: Outcome) -> Verdict:
    """Make the row's interval, and widen or flag it as the diagnosis of each output requires."""
    answer, exact = quantity.answer(setup.problem, outcome), quantity.exact(setup.problem)
    estimate = setup.estimator.estimate(answer.replicates, setup.confidence)
    if setup.method.get("interval") == "bootstrap_t":
        estimate = bootstrap_t(estimate, answer.replicates, setup.confidence)
    robust = setup.robust or (quantity.skewed and "interval" not in setup.method)
    if robust:
        estimate = setup.estimator.allowing_for_skew(estimate, answer.replicates, setup.confidence)
    allowed = EXACT_DIGITS * answer.scale + answer.bias
    matches_exact = exact is not None and abs(estimate.value - exact) <= allowed
    varying = [index for index in answer.averaged if not setup.problem.outputs[index].constant]
    varying = [] if setup.estimator.own else varying  # it has kept no values to diagnose
    evidence = tuple(_evidence(setup, outcome, index) for index in varying)
    notes = (*setup.notes, *outcome.notes, *answer.notes)
    verdict = Verdict(answer, estimate, exact, evidence, None, notes)
    if UNDERFLOW.code in (note.code for note in notes):
        return verdict  # that note says why every value is 0
    for seen in evidence:
        diagnosis = _diagnose(answer, seen)
        finding = diagnosis.finding
        if finding and _is_excused(finding, setup, matches_exact):
            finding = None
        # Under a tolerance, widen for the unsampled tail, so that the run does not stop too early.
        is_corrected = finding and finding.correctable and (setup.robust or setup.tolerance)
        if is_corrected or robust:
            verdict = _widen(verdict, diagnosis)
        if finding and not is_corrected:
            return _flag(verdict, setup, finding, seen)
        if answer.share_of_variance:
            verdict = _widen_sensitivity_index(verdict, seen)
    for index, seen in zip(varying, evidence, strict=True):
        verdict = _widen_or_flag_rare_event(verdict, setup, index, seen)
    return _against_exact(verdict, setup)


def verdict_on(setup: Setup, quantity: Quantity, outcome: Outcome) -> Verdict:
    """Estimate `quantity` from the `outcome`, and judge its interval."""
    return _as_probability(_judge(setup, quantity, outcome), setup)
