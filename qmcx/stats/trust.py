"""Whether an output's own evaluations bear out its error bar.

Replicates show only the error of what their points have hit. The most extreme evaluations show
when much may lie beyond: they are few, or far apart, or fall off slowly. Every rule compares like
with like, so none depends on the output's scale or on a constant added to it.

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
RARE = 1 / 20  # an event that takes no more than this share of the evaluations
# Few points: the extreme values' effective number is under this, where 256 of a light tail have
# over 100; or a gap this many times the rest of the tail parts fewer than LEAST_HITS from it.
LEAST_EFFECTIVE, GAP = 10, 10
NOISE = 1e-12  # an excess under this share of the value may be the function's own rounding

# Hill's index is at least this on a tail of index 1/2, and under it on one of index 1/3.
HEAVY = 0.47
# A light tail that has only begun has a high Hill's index too. So the Pareto shape must be above
# this by 1.5 standard errors, and the outer values must keep this share of the index.
LEAST_SHAPE, SHAPE_ERRORS, LEAST_PERSISTENCE = 0.2, 1.5, 0.62
INFINITE_VARIANCE = 0.5
# Up to this index the missing tail can be estimated well enough to allow for it. The limit is that
# of Vehtari and others (2024), "Pareto smoothed importance sampling".
MENDABLE = 0.7
# Between these, and as steady as this from the inner values to the outer, it is a power law with
# no mean. A steeper or a bending rise is the flank of a peak.
DIVERGENT, STEEPEST_POWER, STEADY = 0.95, 4.0, 0.8
NEGLIGIBLE = 0.1  # a missing tail under this share of the standard error does no harm
# The part of the mean that is missing exceeds twice its usual size in about one run in forty. Those
# runs have seen few large values, so their index is low too, which shrinks the estimate by 1.8.
ALLOWANCE = 2 * 1.8

# A step that lies on a boundary of the sampler's strata is integrated exactly. The share of points
# on each side is then a round number: a multiple of so many points in each replicate.
ROUND_COUNT = 16
CANCELLED = 1e-4  # a control that leaves less of the sd has the same steps


class Cause(Enum):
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
        """How many evaluations share the more common of the two extreme values."""
        return max(self.tails.at_lowest, self.tails.at_highest)

    @property
    def usual(self) -> float:
        """That value."""
        low = self.tails.at_lowest >= self.tails.at_highest
        return float(self.tails.lowest[0] if low else self.tails.highest[0])

    @property
    def replicates_agree(self) -> bool:
        sd = self.se * math.sqrt(self.replicates)
        return sd <= ROUNDING * max(self.sd, abs(self.mean))

    @property
    def is_step(self) -> bool:
        """Whether it has two values only, or has a flat part and replicates that all agree."""
        if self.tails.at_lowest + self.tails.at_highest == self.size:
            return True
        cancelled = self.residual < CANCELLED  # by its control, which is why they agree
        return self.replicates_agree and self.tied > 2 and not cancelled

    @property
    def hides_jump(self) -> bool:
        """Whether it jumps, and yet its se is less than one evaluation across the jump would make.

        Every replicate then has as many points on each side, which rounds the jump's place to a
        boundary of the strata. That is right only if the place is such a round number.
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
        """By the rule of three, what no evaluation has hit may still have measure 3 / size."""
        return 3 * float(self.tails.highest[0] - self.tails.lowest[0]) / self.size


@dataclass(frozen=True)
class Finding:
    cause: Cause
    upper: bool = True  # which tail
    index: float = 0.0  # of that tail
    count: int = 0  # of the evaluations that carry the estimate
    mendable: bool = False  # the allowances make the interval sound


class Diagnosis(NamedTuple):
    finding: Finding | None = None  # the gravest
    below: float = 0.0  # what an interval should allow on each side, for what no point has hit
    above: float = 0.0


def _bulk_mean(evidence: Evidence) -> float:
    """The mean without the extreme values, which may be all of it."""
    lowest, highest = evidence.tails.lowest, evidence.tails.highest
    trimmed = min(len(lowest), evidence.size // 4)
    ends = float(lowest[:trimmed].sum() + highest[:trimmed].sum()) / evidence.size
    mean = (evidence.mean - ends) * (evidence.size / (evidence.size - 2 * trimmed))
    return min(max(mean, float(lowest[trimmed - 1])), float(highest[trimmed - 1]))


def _outliers(falling: Floats, evidence: Evidence) -> int:
    """How many values stand far out from the rest of their tail; 0 if that is not a few."""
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
    # The last level of a discrete output is often rare. That matters only if the error is its.
    discrete = falling[-1] == falling[-2]
    own_error = evidence.residual * greatest * math.sqrt(squares) / evidence.size
    if discrete and own_error < evidence.se / 2:
        return 0
    return round(effective)


def _is_confirmed(fitted: TailFit) -> bool:
    """Whether the tail is a power law as far out as it has been seen."""
    enough = LEAST_SHAPE + SHAPE_ERRORS * tail_index.shape_error(fitted)
    return fitted.shape >= enough and fitted.outer_index >= LEAST_PERSISTENCE * fitted.index


def _one_side(evidence: Evidence, upper: bool, centre: float) -> tuple[Finding | None, float]:
    """What is wrong with one tail, and the allowance for it."""
    falling = evidence.tails.highest if upper else -evidence.tails.lowest
    fitted = tail_index.fit(falling - (centre if upper else -centre), evidence.size)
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
    if index < MENDABLE and missing < NEGLIGIBLE * evidence.se:
        return None, missing
    cause = Cause.HEAVY_TAIL if index >= INFINITE_VARIANCE else Cause.SKEW
    return Finding(cause, upper, index, mendable=index < MENDABLE), ALLOWANCE * missing


def _step(evidence: Evidence) -> Diagnosis:
    """Only one point of a replicate may be able to fall on either side of a jump. If one side is
    much the likelier, the replicates all agree, and are all slightly wrong."""
    n, on_one_side = evidence.size // evidence.replicates, evidence.tied // evidence.replicates
    finding = None
    beyond_rounding = evidence.unseen_step > ROUNDING * abs(evidence.mean)
    if beyond_rounding and math.gcd(n, on_one_side) < ROUND_COUNT:
        finding = Finding(Cause.HIDDEN_STEP, mendable=True)
    return Diagnosis(finding, evidence.unseen_step, evidence.unseen_step)


def unseen_share(evidence: Evidence) -> float:
    """What the index of a rare event may hold that no evaluation has shown; else 0.

    A first-order index counts the points where two evaluations both hit the event, and each adds
    about 1 / hits. The replicates may have met none, and then agree. By the rule of three, the
    expected number may still be 3.
    """
    hits = evidence.size - evidence.tied
    return 3 / hits if 0 < hits <= RARE * evidence.size else 0.0


def diagnose_squares(evidence: Evidence) -> Finding | None:
    """A variance is the mean of the squared deviations, whose tail has twice the index."""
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
    """Without `lower_tail`, only the upper one bears on the estimate."""
    hits = evidence.size - evidence.tied
    if evidence.size < 4:
        return Diagnosis()
    if hits == 0:
        return Diagnosis(Finding(Cause.NEVER_VARIED))
    if hits < LEAST_HITS and hits <= evidence.size / 4:
        return Diagnosis(Finding(Cause.SELDOM_HIT, count=hits))
    centre = _bulk_mean(evidence)
    with np.errstate(all="ignore"):
        low, below = _one_side(evidence, False, centre) if lower_tail else (None, 0.0)
        high, above = _one_side(evidence, True, centre)
    if findings := [finding for finding in (high, low) if finding]:
        gravest = min(findings, key=lambda finding: (finding.mendable, finding.cause.value))
        return Diagnosis(gravest, below, above)
    if evidence.hides_jump:
        step = evidence.unseen_step
        return Diagnosis(Finding(Cause.HIDDEN_STEP, mendable=True), below + step, above + step)
    if not evidence.replicates_agree:
        return Diagnosis(None, below, above)
    return _step(evidence) if evidence.is_step and evidence.replicates > 1 else Diagnosis()
