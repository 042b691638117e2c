"""Checks on whether an output's evaluations support its confidence interval.

Replicates show only the error of the region that their points have reached. The most extreme
evaluations show when much of the mean may lie outside it: they are few, or far apart, or fall off
slowly. Every rule compares quantities in the same units, so none depends on the output's scale or
on a constant added to it.

experiments/trust measures how often the rules flag hard problems and sound ones.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats import tail_index
from qmcx.stats.summary import ROUNDING
from qmcx.stats.tail_index import TailFit
from qmcx.tallies.tails import Tails

# A variance that rests on fewer evaluations than this is not trusted.
LEAST_HITS = 30
SURE_HITS = 8  # a run that expects this many hits of an event has none once in 3,000 times
RARE = 1 / 20  # an event is rare if at most this share of the evaluations hit it
# A few points decide the estimate if the effective sample size of the extreme values is under
# LEAST_EFFECTIVE (it is over 100 for the 256 values of a light tail), or if fewer than LEAST_HITS
# of them stand GAP times as far out as the rest.
LEAST_EFFECTIVE, GAP = 10, 10
NOISE = 1e-12  # an excess under this share of the value may be the function's own rounding

# Hill's index is at least this on a tail of index 1/2, and under it on one of index 1/3.
HEAVY = 0.47
# The start of a light tail can give a high Hill estimate too. So the generalised Pareto shape must
# exceed LEAST_SHAPE by SHAPE_ERRORS standard errors, and the Hill estimate of the outermost values
# must be at least LEAST_PERSISTENCE of the whole tail's.
LEAST_SHAPE, SHAPE_ERRORS, LEAST_PERSISTENCE = 0.2, 1.5, 0.62
INFINITE_VARIANCE = 0.5
# Up to this index the missing tail can be estimated well enough to allow for it. The limit is that
# of Vehtari and others (2024), "Pareto smoothed importance sampling".
CORRECTABLE = 0.7
# A tail is a power law with no mean if its index lies between DIVERGENT and STEEPEST_POWER, and its
# outermost values give the same index to within the factor STEADY. A steeper or a curved rise is
# the flank of a peak.
DIVERGENT, STEEPEST_POWER, STEADY = 0.95, 4.0, 0.8
NEGLIGIBLE = 0.1  # a missing tail under this share of the standard error does no harm
# An interval is widened by this multiple of the estimated mean beyond the most extreme evaluation.
# That mean exceeds twice its usual size in about one run in forty. Those runs have seen few large
# values, so their fitted index is low too, which shrinks its estimate by a factor of 1.8.
ALLOWANCE = 2 * 1.8

# A step that lies on a boundary of the sampler's strata is integrated exactly. The share of points
# on each side is then a round number: a multiple of so many points in each replicate.
ROUND_COUNT = 16
CANCELLED = 1e-4  # a control variate that leaves less of the sd than this has the output's jumps


class Cause(Enum):
    """The reasons why an interval may not be trusted, with the most serious first."""

    NEVER_VARIED = auto()
    SELDOM_HIT = auto()
    FEW_POINTS = auto()
    DIVERGENCE = auto()
    HEAVY_TAIL = auto()
    SKEW = auto()
    HIDDEN_STEP = auto()
    HEAVY_SQUARES = auto()


@dataclass(frozen=True)
class Evidence:
    """What is known of one output's evaluations, over all replicates."""

    tails: Tails
    size: int
    replicates: int
    mean: float
    sd: float
    se: float  # of the estimate; with one replicate, what Monte Carlo's would be
    residual: float = 1.0  # the share of the sd that a control variate leaves
    overshoot: float = 0.0  # the share of the range by which the output's method lifts a few values
    light_tailed: bool = False  # it is known to have no power-law tail

    @property
    def tied(self) -> int:
        """How many evaluations equal the more common of the two extreme values."""
        return max(self.tails.at_lowest, self.tails.at_highest)

    @property
    def usual(self) -> float:
        """The value that those `tied` evaluations share."""
        low = self.tails.at_lowest >= self.tails.at_highest
        return float(self.tails.lowest[0] if low else self.tails.highest[0])

    @property
    def replicates_agree(self) -> bool:
        """Whether the replicates differ by no more than rounding error."""
        sd = self.se * math.sqrt(self.replicates)
        return sd <= ROUNDING * max(self.sd, abs(self.mean))

    @property
    def is_step(self) -> bool:
        """Whether the output takes only two values, or has a flat part and equal replicates."""
        if self.tails.at_lowest + self.tails.at_highest == self.size:
            return True
        cancelled = self.residual < CANCELLED  # the control variate explains why they agree
        return self.replicates_agree and self.tied > 2 and not cancelled

    @property
    def hides_jump(self) -> bool:
        """Whether the output jumps, yet moving one point across the jump would exceed its se.

        Every replicate then has the same number of points on each side, which in effect rounds the
        jump's position to a boundary of the strata. The estimate is exact only if the jump really
        lies on that boundary.
        """
        gap = self.tails.gap
        if not gap or self.replicates == 1 or self.unseen_step <= ROUNDING * abs(self.mean):
            return False
        n, (below, uneven) = self.size // self.replicates, divmod(gap.below, self.replicates)
        if uneven or math.gcd(n, below) >= ROUND_COUNT or self.residual < CANCELLED:
            return False
        return self.se < self.residual * (gap.high - gap.low) / self.size

    @property
    def unseen_step(self) -> float:
        """The largest likely error from a region that no evaluation has hit.

        By the rule of three, such a region may still have probability 3 / size: Hanley and
        Lippman-Hand (1983), "If nothing goes wrong, is everything all right?".
        """
        return 3 * float(self.tails.highest[0] - self.tails.lowest[0]) / self.size


@dataclass(frozen=True)
class Finding:
    """One reason not to trust an interval, with the figures for its note."""

    cause: Cause
    upper: bool = True  # which tail
    index: float = 0.0  # of that tail
    count: int = 0  # of the evaluations that carry the estimate
    correctable: bool = False  # widening the interval as the diagnosis says makes it sound


class Diagnosis(NamedTuple):
    """What is wrong with an interval, if anything, and how far to widen it."""

    finding: Finding | None = None  # the most serious one
    below: float = 0.0  # how far to widen each side, for the region that no point has hit
    above: float = 0.0


def _bulk_mean(evidence: Evidence) -> float:
    """Return the mean without the extreme values, since those may dominate it."""
    lowest, highest = evidence.tails.lowest, evidence.tails.highest
    trimmed = min(len(lowest), evidence.size // 4)
    ends = float(lowest[:trimmed].sum() + highest[:trimmed].sum()) / evidence.size
    mean = (evidence.mean - ends) * (evidence.size / (evidence.size - 2 * trimmed))
    return min(max(mean, float(lowest[trimmed - 1])), float(highest[trimmed - 1]))


def _outliers(falling: Floats, evidence: Evidence) -> int:
    """Count the values that stand far out from the rest of the tail `falling`.

    The result is 0 if there are none, or if there are enough of them for an error bar.
    """
    falling = falling[: evidence.size // 4]
    greatest = float(falling[0] - falling[-1])
    if len(falling) < 2 * LEAST_HITS or greatest <= NOISE * abs(falling[-1]):
        return 0
    if greatest <= evidence.overshoot * float(evidence.tails.highest[0] - evidence.tails.lowest[0]):
        return 0
    excesses = (falling - falling[-1]) / greatest
    squares = float((excesses * excesses).sum())
    effective = float(excesses.sum()) ** 2 / squares
    if effective >= LEAST_HITS:
        return 0
    gaps = excesses[: LEAST_HITS - 1] > GAP * excesses[1:LEAST_HITS]
    if effective >= LEAST_EFFECTIVE and not gaps.any():
        return 0
    # The last level of a discrete output is often rare. That matters only if it causes the error.
    discrete = falling[-1] == falling[-2]
    own_error = evidence.residual * greatest * math.sqrt(squares) / evidence.size
    if discrete and own_error < evidence.se / 2:
        return 0
    return round(effective)


def _is_confirmed(fitted: TailFit) -> bool:
    """Return whether the fitted tail follows a power law as far out as it has been seen."""
    enough = LEAST_SHAPE + SHAPE_ERRORS * tail_index.shape_error(fitted)
    return fitted.shape >= enough and fitted.outer_index >= LEAST_PERSISTENCE * fitted.index


def _diagnose_tail(evidence: Evidence, upper: bool, centre: float) -> tuple[Finding | None, float]:
    """Return what is wrong with the upper or the lower tail, and how far to widen that side."""
    falling = evidence.tails.highest if upper else -evidence.tails.lowest
    distances = falling - (centre if upper else -centre)
    fitted = tail_index.fit(distances, evidence.size)
    if not fitted and not evidence.light_tailed and falling[-1] == falling[-2]:
        # Most of the values kept may share one level. Counting it overstates the index a little,
        # so this fit is used only to find a heavy tail.
        coarse = tail_index.fit(distances, evidence.size, whole=True)
        fitted = coarse if coarse and coarse.index >= HEAVY and _is_confirmed(coarse) else None
    missing = 0.0
    if fitted and fitted.shape > 0:
        missing = evidence.residual * fitted.missing
    heavy = fitted and not evidence.light_tailed and fitted.index >= HEAVY and _is_confirmed(fitted)
    index = fitted.index if fitted and heavy else 0.0
    steady = fitted and STEADY <= fitted.outer_index / fitted.index <= 1 / STEADY
    if steady and DIVERGENT <= index <= STEEPEST_POWER:
        return Finding(Cause.DIVERGENCE, upper, index), 0.0
    count = _outliers(falling, evidence)
    if count and not (heavy and steady and index < DIVERGENT):
        return Finding(Cause.FEW_POINTS, upper, count=count), 0.0
    if not heavy:
        return None, missing
    if index < CORRECTABLE and missing < NEGLIGIBLE * evidence.se:
        return None, missing
    cause = Cause.HEAVY_TAIL if index >= INFINITE_VARIANCE else Cause.SKEW
    return Finding(cause, upper, index, correctable=index < CORRECTABLE), ALLOWANCE * missing


def _diagnose_step(evidence: Evidence) -> Diagnosis:
    """Diagnose a step function whose replicates all agree.

    In each replicate, only one point may be able to fall on either side of a jump. If one side is
    much the likelier, the replicates all agree, and are all slightly wrong.
    """
    n, on_one_side = evidence.size // evidence.replicates, evidence.tied // evidence.replicates
    finding = None
    beyond_rounding = evidence.unseen_step > ROUNDING * abs(evidence.mean)
    if beyond_rounding and math.gcd(n, on_one_side) < ROUND_COUNT:
        finding = Finding(Cause.HIDDEN_STEP, correctable=True)
    return Diagnosis(finding, evidence.unseen_step, evidence.unseen_step)


def unseen_share(evidence: Evidence) -> float:
    """Return how far a rare event's Sobol' index may be off unseen, or 0 if it is not rare.

    A first-order index counts the points where two evaluations both hit the event, and each adds
    about 1 / hits. The replicates may have met none, and then agree. By the rule of three, the
    expected number may still be 3.
    """
    hits = evidence.size - evidence.tied
    return 3 / hits if 0 < hits <= RARE * evidence.size else 0.0


def diagnose_squares(evidence: Evidence) -> Finding | None:
    """Check the tail of the squared deviations, on which the error of a variance depends.

    Their tail index is twice that of the values.
    """
    ends = np.append(evidence.tails.lowest, evidence.tails.highest)
    if evidence.sd == 0 or len(ends) > evidence.size:
        return None
    with np.errstate(all="ignore"):
        squares = np.sort(((ends - evidence.mean) / evidence.sd) ** 2)[::-1][: len(ends) // 2]
        fitted = tail_index.fit(squares, evidence.size)
    if fitted and fitted.index >= HEAVY and _is_confirmed(fitted):
        return Finding(Cause.HEAVY_SQUARES, index=fitted.index)
    return None


def diagnose(evidence: Evidence, lower_tail: bool = True) -> Diagnosis:
    """Check an output's evaluations, and return the most serious problem with its interval.

    If `lower_tail` is false, only the upper tail affects the estimate, as for a CVaR.
    """
    hits = evidence.size - evidence.tied
    if evidence.size < 4:
        return Diagnosis()
    if hits == 0:
        return Diagnosis(Finding(Cause.NEVER_VARIED))
    if hits < LEAST_HITS and hits <= evidence.size / 4:
        return Diagnosis(Finding(Cause.SELDOM_HIT, count=hits))
    centre = _bulk_mean(evidence)
    with np.errstate(all="ignore"):
        low, below = _diagnose_tail(evidence, False, centre) if lower_tail else (None, 0.0)
        high, above = _diagnose_tail(evidence, True, centre)
    if findings := [finding for finding in (high, low) if finding]:
        gravest = min(findings, key=lambda finding: (finding.correctable, finding.cause.value))
        return Diagnosis(gravest, below, above)
    if evidence.hides_jump:
        step = evidence.unseen_step
        return Diagnosis(Finding(Cause.HIDDEN_STEP, correctable=True), below + step, above + step)
    if not evidence.replicates_agree:
        return Diagnosis(None, below, above)
    return _diagnose_step(evidence) if evidence.is_step and evidence.replicates > 1 else Diagnosis()
