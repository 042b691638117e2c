"""Stratified sampling: equiprobable strata of the first coordinate, each with a point set of its
own. The estimate is the plain average of the strata's means."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.estimators.base import Estimator, Outcome, OutputMean
from qmcx.fields import Field
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.notes import Note
from qmcx.notes.sampling import STRATA_POINTS
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.tallies.measures import Measures
from qmcx.tallies.moments import Moments, merge, pool

STRATA = Field("integer", "equal parts of the first coordinate", 10, least=1, most=limits.STRATA)


def even_shares(total: int, strata: int) -> list[int]:
    """Split `total` into one whole count for each stratum. The counts differ by at most 1."""
    return [(i + 1) * total // strata - i * total // strata for i in range(strata)]


def evaluations_in(strata: Sequence[Measures]) -> float:
    return float(sum(stratum.moments[0].size.sum() for stratum in strata))


def _mean_over(strata: Sequence[Moments]) -> OutputMean:
    """Average the strata's means, giving each the same weight whatever its size."""
    whole = merge([moments._replace(size=np.ones_like(moments.size)) for moments in strata])
    size = np.sum([moments.size for moments in strata])
    return OutputMean(whole.mean, pool(whole)._replace(size=np.array([size])))


def outcome_of(strata: Sequence[Measures], n: int, n_used: int, *notes: Note) -> Outcome:
    """Combine the strata into an outcome. A replicate asked for `n` points and used `n_used`."""
    by_output = zip(*(stratum.moments for stratum in strata), strict=True)
    if n_used != n:
        notes = (STRATA_POINTS(used=n_used), *notes)
    return Outcome(tuple(map(_mean_over, by_output)), n_used, tuple(strata), notes)


class Stratified(Estimator):
    name = "stratified"
    summary = "N points shared equally among strata of the first coordinate"
    fields: ClassVar = {"strata": STRATA}
    least_in_a_stratum: ClassVar[int] = 1

    @property
    def strata(self) -> int:
        return int(self.settings["strata"])

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        least = self.least_in_a_stratum * self.strata
        if n < least:
            raise InputError(
                f"{self.strata:,} strata need N of at least {least:,}; raise N or lower `strata`",
                "strata",
            )
        if m * self.strata > limits.REPLICATES:
            raise InputError(f"m × strata is past the limit of {limits.REPLICATES:,}; lower one")
        for size in set(even_shares(n, self.strata)):
            sampler.check(size, problem.width)

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        advice = sampler.advice(n // self.strata, problem.width)
        if not advice:
            return None
        return f"each stratum has its own set of N / strata points: {advice}"

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        strata = yield [
            Request(job, Points(size, range(m), substream=1 + i, stratum=i, strata=self.strata))
            for i, size in enumerate(even_shares(n, self.strata))
        ]
        return outcome_of(strata, n, int(evaluations_in(strata)) // m)
