"""Equiprobable strata of the first coordinate, each with a point set of its own.

The adaptive allocation is that of Awalee's "Adaptive stratified sampling" with two changes: the
pilot stays out of the estimate, and every stratum keeps a floor of points. Both keep it unbiased.
"""

from typing import ClassVar

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.estimators.base import Estimator, Outcome, Plan, Request
from qmcx.estimators.moments import Moments, merge, pool
from qmcx.fields import Field
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler

FLOOR = 0.05  # of a stratum's proportional share, since a pilot can miss all its variation

_STRATA = Field("integer", "equal parts of the first coordinate", 10, least=1, most=limits.STRATA)


def _even(total: int, strata: int) -> list[int]:
    return [(i + 1) * total // strata - i * total // strata for i in range(strata)]


def _together(strata: list[Moments]) -> tuple[Floats, Moments]:
    """Each replicate's estimate and the overall moments. Strata weigh alike at any size."""
    equal = [moments._replace(size=np.ones_like(moments.size)) for moments in strata]
    whole = merge(equal)
    sizes = np.sum([moments.size for moments in strata])
    return whole.mean, pool(whole)._replace(size=np.array([sizes]))


def allocate(sds: Floats, total: int) -> Floats:
    """Whole counts that add to the total, in proportion to the sds above a floor.

    The sds are (strata, replicates).
    """
    floor = max(2, int(FLOOR * total / len(sds)))
    largest = sds.max(axis=0)
    # Rounded, so that the last bits of an exponential cannot move a point to another stratum.
    weights = np.where(largest > 0, np.round(1024 * sds / np.where(largest > 0, largest, 1)), 1)
    edges = np.cumsum(weights, axis=0)
    spare = total - floor * len(sds)
    return floor + np.diff(np.floor(edges * spare / edges[-1]), axis=0, prepend=0)


class Stratified(Estimator):
    name = "stratified"
    summary = "N points shared equally among strata of the first coordinate"
    fields: ClassVar = {"strata": _STRATA}
    least_each: ClassVar[int] = 1

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        strata = self.settings["strata"]
        if n < self.least_each * strata:
            raise InputError(
                f"{strata:,} strata need N of at least {self.least_each * strata:,}; "
                "raise N or lower `strata`",
                "strata",
            )
        if m * strata > limits.REPLICATES:
            raise InputError(f"m × strata is past the limit of {limits.REPLICATES:,}; lower one")
        for size in {n // strata, -(-n // strata)}:
            sampler.check(size, problem.width)

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        each = n // self.settings["strata"]
        advice = sampler.advice(each, problem.width)
        return advice and f"each stratum has its own set of N / strata points: {advice}"

    def plan(self, problem: Problem, sampler: Sampler, n: int, m: int) -> Plan:
        k = self.settings["strata"]
        strata = yield [Request(size, range(m), 1 + i, i, k) for i, size in enumerate(_even(n, k))]
        estimates, overall = _together(strata)
        used = int(overall.size[0]) // m
        return Outcome(estimates, used, overall, _shortfall(used, n))


def _shortfall(used: int, n: int) -> str | None:
    return None if used == n else f"the strata's grids hold {used} points"


class Adaptive(Stratified):
    name = "adaptive"
    summary = "a pilot of N^beta points, then the rest in proportion to each stratum's sd"
    fields: ClassVar = {
        "strata": _STRATA,
        "beta": Field("number", "the pilot has N^beta points", 0.78, above=0, below=1),
    }
    least_each = 4

    def _pilot(self, n: int) -> int:
        least = 2 * self.settings["strata"]
        return int(min(max(round(n ** self.settings["beta"]), least), n - least))

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        super().check(problem, sampler, n, m)
        sampler.check(n, problem.width)  # one stratum may take nearly all
        if sampler.settings.get("z"):
            raise InputError("adaptive picks its own set sizes, so no one `z` fits; remove `z`")

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        return None

    def plan(self, problem: Problem, sampler: Sampler, n: int, m: int) -> Plan:
        k, pilot = self.settings["strata"], self._pilot(n)
        sizes = enumerate(_even(pilot, k))
        pilots = yield [Request(size, range(m), -1 - i, i, k) for i, size in sizes]
        counts = allocate(np.array([moments.sd for moments in pilots]), n - pilot)
        singles = yield [
            Request(int(size), range(r, r + 1), 1 + i, i, k)
            for (i, r), size in np.ndenumerate(counts)
        ]
        strata = [Moments(*np.hstack(singles[i * m : (i + 1) * m])) for i in range(k)]
        estimates, overall = _together(strata)
        used = round((overall.size[0] + sum(moments.size.sum() for moments in pilots)) / m)
        note = _shortfall(used, n)
        if pilot != round(n ** self.settings["beta"]):
            moved = f"the pilot has {pilot} points, as each stage needs 2 in every stratum"
            note = f"{note}; {moved}" if note else moved
        return Outcome(estimates, used, overall, note)
