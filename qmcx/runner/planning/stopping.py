"""Whether a row meets its tolerance, and whether more effort could make it."""

from collections.abc import Sequence
from typing import NamedTuple

from qmcx.estimators.refinement import Refined, Shortfall, Tolerance
from qmcx.integrands.notes import UNDERFLOW
from qmcx.notes import Note, Severity
from qmcx.notes import tolerance as unmet
from qmcx.notes.statistics import UNMEASURED_BIAS
from qmcx.runner.planning.verdicts import Verdict
from qmcx.stages.base import Setup
from qmcx.stats.summary import ROUNDING
from qmcx.stats.trust import LEAST_HITS, Cause

# A peak's flank looks like a heavy tail, but its index falls as N grows. A tail is taken as truly
# heavy if it keeps STEADY_INDEX of its index over STEADY_DOUBLINGS doublings of N, and the run has
# made at least STEADY_EVALUATIONS evaluations.
STEADY_INDEX, STEADY_DOUBLINGS, STEADY_EVALUATIONS = 0.9, 6, 2**24
FASTEST_RATE = 1.5  # a scrambled net's error falls no faster than this power of N


class Miss(NamedTuple):
    """How a row misses its tolerance: by how much, and why."""

    shortfall: Shortfall
    cause: Note

    @property
    def distance(self) -> float:
        """The row's half-width plus its bias, as a multiple of the tolerance."""
        allowed, half_width, bias = self.shortfall
        return (half_width + bias) / allowed if allowed else float("inf")

    def note(self, step: Refined) -> Note:
        """Return the row's note, given the `step` that ended the refinement."""
        if self.cause.severity is Severity.UNMET:
            return self.cause
        if self.cause.code == unmet.UNTRUSTED.code:
            return unmet.UNTRUSTED_AT_MAX_N()
        if step is Refined.BIAS_REMAINS:
            return unmet.BIAS_REMAINS(shortfall=self.cause)
        if self.cause.code in (unmet.TOO_WIDE.code, unmet.TOO_WIDE_WITH_BIAS.code):
            return unmet.WIDE_AT_MAX_N(shortfall=self.cause)
        return unmet.AT_MAX_N(shortfall=self.cause)


def miss_of(setup: Setup, tolerance: Tolerance, verdict: Verdict) -> Miss | None:
    """Return how the row misses the tolerance, or None if it meets it."""
    answer, estimate = verdict.answer, verdict.estimate
    shortfall = Shortfall(tolerance.allowed(estimate.value), estimate.half_width, answer.bias)
    for seen in verdict.evidence:
        if (hits := seen.size - seen.tied) < LEAST_HITS:
            return Miss(shortfall, unmet.TOO_FEW_DIFFER(count=hits, usual=seen.usual))
        if estimate.sd == 0 and setup.sampler.own:
            return Miss(shortfall, unmet.SAME_REPLICATES())
        if answer.linear and (seen.is_step or seen.hides_jump):  # its replicates can all agree
            shortfall = shortfall._replace(half_width=max(shortfall.half_width, seen.unseen_step))
    allowed, half_width, bias = shortfall
    if not verdict.reliable:
        return Miss(shortfall, unmet.UNTRUSTED())
    if half_width + bias <= allowed:
        is_unknown = any(note.code == UNMEASURED_BIAS.code for note in verdict.notes)
        return Miss(shortfall, unmet.BIAS_UNKNOWN()) if is_unknown else None
    if not tolerance.abs and abs(estimate.value) <= estimate.half_width > bias:
        return Miss(shortfall, unmet.MAY_BE_ZERO())
    if half_width > estimate.half_width:
        return Miss(shortfall, unmet.MAY_HIDE_STEP(unseen=half_width, wanted=allowed))
    if bias:
        cause = unmet.TOO_WIDE_WITH_BIAS(half_width=half_width, bias=bias, wanted=allowed)
        return Miss(shortfall, cause)
    return Miss(shortfall, unmet.TOO_WIDE(half_width=half_width, wanted=allowed))


def _tail_index(verdict: Verdict) -> float:
    """Return the index of the tail that makes the row unreliable, or 0."""
    finding = verdict.finding
    if finding and finding.cause in (
        Cause.DIVERGENCE,
        Cause.HEAVY_TAIL,
        Cause.SKEW,
        Cause.HEAVY_SQUARES,
    ):
        return finding.index
    return 0.0


def _is_incurable(setup: Setup, history: Sequence[Verdict], miss: Miss) -> bool:
    """Return whether a row would stay unreliable at any N, given its verdicts so far."""
    latest = history[-1]
    outputs = (setup.problem.outputs[index] for index in latest.answer.averaged)
    fixed = [*setup.notes, *(note for output in outputs for note in output.notes)]
    if any(note.severity is Severity.UNRELIABLE for note in fixed):
        return miss.distance <= 1  # the points are not at fault, so go as far as was asked
    if len(history) <= STEADY_DOUBLINGS or not _tail_index(latest):
        return False
    earlier = max(map(_tail_index, history[-STEADY_DOUBLINGS - 1 :]))
    return (
        _tail_index(latest) >= STEADY_INDEX * earlier
        and all(not verdict.reliable for verdict in history[-STEADY_DOUBLINGS - 1 :])
        and latest.evidence[0].size >= STEADY_EVALUATIONS
    )


def reason_to_stop(
    setup: Setup, tolerance: Tolerance, history: Sequence[Verdict], miss: Miss
) -> Note | None:
    """Return the note of a row that no N would bring within `tolerance`, or else None."""
    latest, recent = history[-1], history[-STEADY_DOUBLINGS - 1 :]
    if miss.cause.code == unmet.BIAS_UNKNOWN.code:
        return miss.cause
    if _is_incurable(setup, history, miss) or any(n.code == UNDERFLOW.code for n in latest.notes):
        return unmet.INCURABLE()
    allowed = tolerance.allowed(abs(latest.estimate.value) + latest.estimate.half_width)
    if miss.cause.code == unmet.MAY_BE_ZERO.code and allowed < ROUNDING * latest.answer.scale:
        return miss.cause
    if len(recent) > STEADY_DOUBLINGS and not any(verdict.reliable for verdict in recent):
        at_best = latest.estimate.half_width * (setup.n / tolerance.max_n) ** FASTEST_RATE
        if at_best > allowed and setup.n < tolerance.max_n:
            return unmet.HOPELESS()
    return None
