"""Sobol's indices: the share of an output's variance that each input explains.

With b the centred value at B, and Δ the change from A when one input is taken from B, that input's
first-order index is E[b Δ] / V and its total index is E[Δ²] / 2V. These are the estimators (b) and
(f), the latter Jansen's, of Saltelli and others (2010), "Variance based sensitivity analysis of
model output". The mean dimension is the sum of the totals: Liu and Owen (2006), "Estimating mean
dimensionality of analysis of variance decompositions".

Each is a ratio S = T / V of means over all replicates, so a replicate with its own t and v stands
for S + (t - S v) / V.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.estimators.base import Outcome
from qmcx.kernels.arrays import Floats
from qmcx.notes.statistics import NO_VARIANCE
from qmcx.problems.base import Problem
from qmcx.problems.pickfreeze import PickFreeze
from qmcx.quantities.base import Answer, Quantity, including, inherited_notes
from qmcx.quantities.pooling import covariances, moments_of, moments_of_pair, variances
from qmcx.tallies.fourth import pool_index_terms
from qmcx.tallies.measures import Measuring, Picks


@dataclass(frozen=True)
class _ShareOfVariance(Quantity):
    picks: Picks
    output: str | None
    statistic: str | None
    needs_distribution = True

    @property
    def _term(self) -> int:
        """The place of this index's term in `IndexTerms`."""
        raise NotImplementedError

    def _explained(self, outcome: Outcome, unit: float) -> Floats:
        """Return each replicate's estimate of the variance explained, over unit²."""
        raise NotImplementedError

    def tally(self, so_far: Measuring) -> Measuring:
        return replace(so_far, picks=including(so_far.picks, [self.picks]))

    def _plain_spread(self, outcome: Outcome, share: float, sd: float) -> float:
        """Return the sd of (term - S v) / V at one point, which is plain Monte Carlo's error."""
        strata = (stratum.index_terms[self.picks.first] for stratum in outcome.strata)
        terms = pool_index_terms([stratum._replace(size=1.0) for stratum in strata])
        squared, times_v = terms.squared[self._term], terms.times_v[self._term]
        square = squared - 2 * share * times_v + share**2 * terms.v_squared
        return (terms.unit / sd) ** 2 * math.sqrt(max(square, 0))

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        points = self.picks.first, self.picks.second
        unit = max(float(outcome.means[index].overall.sd[0]) for index in points)
        if unit == 0:
            none = np.zeros_like(outcome.means[self.picks.first].replicates)
            return Answer(none, 0.0, 0.0, (), notes=(NO_VARIANCE(),))
        each = np.mean([variances(moments_of(outcome, index), unit) for index in points], axis=0)
        variance, explained = float(each.mean()), self._explained(outcome, unit)
        share = float(explained.mean()) / variance
        spread = self._plain_spread(outcome, share, unit * math.sqrt(variance))
        return Answer(
            share + (explained - share * each) / variance,
            spread
            * math.sqrt(problem.traits.evaluations_a_point),  # of one evaluation, not one point
            scale=max(abs(share), spread),
            averaged=(self.picks.first,),
            power=2,
            share_of_variance=True,
            notes=inherited_notes(problem.outputs[self.picks.first]),
        )


def _half_mean_square(outcome: Outcome, change: int, unit: float) -> Floats:
    moments = moments_of(outcome, change)
    return ((moments.sd / unit) ** 2 + (moments.mean / unit) ** 2) / 2


@dataclass(frozen=True)
class FirstIndex(_ShareOfVariance):
    input: int

    @property
    def _term(self) -> int:
        return self.input

    @property
    def _pair(self) -> tuple[int, int]:
        return self.picks.second, self.picks.changes[self.input]

    def tally(self, so_far: Measuring) -> Measuring:
        return replace(super().tally(so_far), pairs=including(so_far.pairs, [self._pair]))

    def _explained(self, outcome: Outcome, unit: float) -> Floats:
        return covariances(moments_of_pair(outcome, self._pair), unit)


@dataclass(frozen=True)
class TotalIndex(_ShareOfVariance):
    input: int

    @property
    def _term(self) -> int:
        return self.picks.inputs + self.input

    def _explained(self, outcome: Outcome, unit: float) -> Floats:
        return _half_mean_square(outcome, self.picks.changes[self.input], unit)


@dataclass(frozen=True)
class MeanDimension(_ShareOfVariance):
    @property
    def _term(self) -> int:
        return 2 * self.picks.inputs

    def _explained(self, outcome: Outcome, unit: float) -> Floats:
        totals = [_half_mean_square(outcome, change, unit) for change in self.picks.changes]
        return np.sum(totals, axis=0)


def pick_and_freeze(problem: Problem, studied: Sequence[int]) -> PickFreeze:
    """Wrap `problem` in the design that gives the `studied` outputs' Sobol' indices."""
    count = len(problem.independent_inputs())
    if problem.normal == "box_muller":
        raise InputError("box_muller mixes the inputs in pairs; use `normal: inverse`")
    if count < 2:
        raise InputError("one input explains all the variance; give several, or ask for `sd`")
    if count * len(studied) > limits.INDICES:
        raise InputError(
            f"inputs × outputs is past the limit of {limits.INDICES:,} for sensitivity; study fewer"
        )
    return PickFreeze(problem, studied)


def indices_of(design: Problem, index: int) -> Iterator[Quantity]:
    """Yield the sensitivity rows of the output with this `index` in a pick-and-freeze `design`."""
    assert isinstance(design, PickFreeze)
    inputs, output = design.function.independent_inputs(), design.outputs[index].name
    picks = Picks(index, design.second(index), len(inputs))
    for i, name in enumerate(inputs):
        yield FirstIndex(picks, output, f"first:{name}", i)
    for i, name in enumerate(inputs):
        yield TotalIndex(picks, output, f"total:{name}", i)
    yield MeanDimension(picks, output, "mean_dimension")
