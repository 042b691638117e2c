"""A quantile of an output, and the mean beyond it (CVaR), from all replicates together.

With q the pooled quantile and F a replicate's own distribution function, that replicate stands for
q + (p - F(q)) dq/dp, after Bahadur (1966), "A note on quantiles in large samples". The slope is
read off the pooled quantiles either side of p, as in Woodruff (1952), "Confidence intervals for
medians and other position measures".

CVaR is q + E max(f - q, 0) / (1 - p): Rockafellar and Uryasev (2002), "Conditional value-at-risk
for general loss distributions". That is least at q, so q's own error is of second order.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qmcx.estimators.base import Outcome
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.notes.statistics import FEW_BEYOND, ON_AN_ATOM, UPPER_TAIL
from qmcx.problems.base import Problem
from qmcx.quantities.base import Answer, OfOneOutput, Series, including
from qmcx.quantities.distribution import EmpiricalDistribution
from qmcx.tallies.measures import Measuring

# A quantile with fewer than LEAST_BEYOND evaluations beyond it is refused. With fewer than
# SOUND_BEYOND it is unreliable: its interval spans over a third of them, too many to linearise.
LEAST_BEYOND, SOUND_BEYOND = 20, 50

# Replicates of a one-dimensional net can all agree at q itself, so their spread is also measured
# this many values to either side.
NEIGHBOURS = 3
# The "reach" is this many standard errors of F(q) on each side of p, which is a 99% interval.
REACH = 2.6
# The slope is measured over the reach, or over up to this many values a side, which give it to 5%.
SLOPE_VALUES = 200
# If the reach is this many times what the slope would give, the distribution has a gap there.
GAP = 3
NORMAL_95 = 1.95  # just under any 95% Student quantile, so that the interval holds the reach

# For the report: each percent, and further into the tails as far as the values go.
_TAIL = np.array([1e-5, 1e-4, 3e-4, 1e-3, 2.5e-3])
DRAWN = np.concatenate([_TAIL, np.linspace(0.005, 0.995, 100), 1 - _TAIL[::-1]]).round(6)


class _PooledQuantile(NamedTuple):
    """A quantile of all replicates together, with what its error bar needs."""

    value: float
    deviations: Floats  # of each replicate's share at or below it, from their mean
    slope: float  # dq/dp, as the error bar needs it
    lowest: float  # the lower end of its 99% interval
    on_a_step: bool  # the distribution has an atom or a gap here, and so no slope
    series: Series


def _locate(distribution: EmpiricalDistribution, p: float) -> _PooledQuantile:
    """Find the quantile at probability p, and the slope that linearises it."""
    one = 1 / distribution.size
    around = distribution.quantiles(p + NEIGHBOURS * one * np.array([-1, 0, 1]))
    q = float(around[1])
    shares = distribution.shares(np.append(around, np.nextafter(q, -np.inf)))
    deviations = shares - shares[0]  # so that equal shares give exactly 0
    deviations -= deviations.mean(axis=0)
    widest = deviations[:, np.argmax((deviations**2).sum(axis=0))]
    m = len(widest)
    se = max(math.sqrt((widest**2).sum() / max(m * (m - 1), 1)), one)

    nearer_end = min(p, 1 - p)
    values = min((nearer_end * distribution.size) ** (2 / 3), SLOPE_VALUES)
    reach = min(REACH * se, nearer_end)
    window = max(reach, values * one)
    drawn = DRAWN[np.minimum(DRAWN, 1 - DRAWN) >= one]
    found = distribution.quantiles(np.append(p + np.array([-window, -reach, reach, window]), drawn))
    left, lowest, highest, right = found[:4].tolist()
    slope, furthest = (right - left) / (2 * window), max(q - lowest, highest - q)
    on_a_step = distribution.ties(q) > max(NEIGHBOURS, se / one) or furthest > GAP * slope * reach
    if on_a_step:
        slope = furthest / (NORMAL_95 * se)
    series = {"probabilities": drawn.tolist(), "quantiles": found[4:].tolist()}
    return _PooledQuantile(q, widest, slope, lowest, on_a_step, series)


@dataclass(frozen=True)
class _AtQuantile(OfOneOutput):
    """What a quantile and a CVaR share: a probability, and a sketch of the output's values."""

    probability: float

    @property
    def _nearer_end(self) -> float:
        return min(self.probability, 1 - self.probability)

    @property
    def least_evaluations(self) -> int:
        return math.ceil(round(LEAST_BEYOND / self._nearer_end, 3))

    @property
    def sound_evaluations(self) -> int:
        return math.ceil(round(SOUND_BEYOND / self._nearer_end, 3))

    def tally(self, so_far: Measuring) -> Measuring:
        return replace(
            so_far,
            sketched=including(so_far.sketched, [self.index]),
            probabilities=including(so_far.probabilities, [self.probability]),
        )

    def _distribution(self, outcome: Outcome) -> EmpiricalDistribution:
        return EmpiricalDistribution([stratum.sketches[self.index] for stratum in outcome.strata])


def _if_too_few(beyond: float) -> list[Note]:
    """Return a note if too few evaluations lie `beyond` the quantile for its error bar."""
    count = round(beyond)
    return [FEW_BEYOND(count=count, wanted=SOUND_BEYOND)] if count < SOUND_BEYOND else []


@dataclass(frozen=True)
class Quantile(_AtQuantile):
    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        distribution, p = self._distribution(outcome), self.probability
        located = _locate(distribution, p)
        notes = _if_too_few(self._nearer_end * distribution.size)
        if located.slope == 0:
            notes.append(
                ON_AN_ATOM(percent=100 * distribution.ties(located.value) / distribution.size)
            )
        spread = located.slope * math.sqrt(p * (1 - p))
        return Answer(
            located.value - located.slope * located.deviations,
            spread or float(outcome.means[self.index].overall.sd[0]),
            scale=max(abs(located.value), spread),
            averaged=(),
            bias=self.bias(problem),
            notes=(*notes, *self.notes(problem)),
            series=located.series,
        )


@dataclass(frozen=True)
class Cvar(_AtQuantile):
    skewed = True

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        distribution, tail = self._distribution(outcome), 1 - self.probability
        located = _locate(distribution, self.probability)
        excess = distribution.mean_excess(located.value) / tail
        cvar = located.value + float(excess.mean())
        # At an atom or a gap the quantile's error is not small, so its lowest likely value is used.
        threshold = located.lowest if located.on_a_step else located.value
        deviations = distribution.mean_excess(threshold) / tail
        deviations -= deviations[0]
        notes = _if_too_few(tail * distribution.size)
        if tail > 0.5:
            notes.append(UPPER_TAIL(percent=100 * tail))
        spread = distribution.sd_of_excess(threshold) / tail
        if spread == 0:
            notes.append(
                ON_AN_ATOM(percent=100 * distribution.ties(located.value) / distribution.size)
            )
        return Answer(
            cvar + (deviations - deviations.mean()),
            spread or float(outcome.means[self.index].overall.sd[0]),
            scale=max(abs(cvar), spread),
            averaged=(self.index,),
            lower_tail=False,
            tail_weight=0.0 if located.on_a_step else 1 / tail,
            bias=self.bias(problem),
            notes=(*notes, *self.notes(problem)),
            series=located.series,
        )
