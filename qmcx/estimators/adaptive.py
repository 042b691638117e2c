"""Stratified sampling with Neyman's allocation: points in proportion to each stratum's sd.

A pilot estimates the sds, as in Awalee, "Adaptive stratified sampling", with two changes: the pilot
stays out of the estimate, and every stratum keeps a floor of points. Both keep it unbiased. With
several outputs, the first one's sds decide.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from qmcx.errors import InputError
from qmcx.estimators.base import Outcome
from qmcx.estimators.stratified import STRATA, Stratified, evaluations_in, even_shares, outcome_of
from qmcx.fields import Field
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.kernels.arrays import Floats
from qmcx.notes.sampling import PILOT_RESIZED
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.tallies import tails
from qmcx.tallies.measures import Measuring

FLOOR = 0.05  # a stratum keeps this much of an equal share, as a pilot can miss all its variation
LEAST_POINTS = 2  # for each stratum in each of the two stages, since an sd needs two
# The sds are rounded to this many levels, so that the last bits of an exponential cannot move a
# point to another stratum.
LEVELS = 1024


def allocate(sds: Floats, total: int) -> Floats:
    """Share `total` points among the strata in proportion to their `sds`, above a floor.

    The sds and the returned whole counts are shaped (strata, replicates).
    """
    floor = max(LEAST_POINTS, int(FLOOR * total / len(sds)))
    largest = sds.max(axis=0)
    varies = largest > 0
    weights = np.where(varies, np.round(LEVELS * sds / np.where(varies, largest, 1)), 1)
    edges = np.cumsum(weights, axis=0)
    spare = total - floor * len(sds)
    return floor + np.diff(np.floor(edges * spare / edges[-1]), axis=0, prepend=0)


def _with_shallow_tails(job: Job, m: int) -> Job:
    """Return `job` with fewer extreme values kept for each of its m replicates.

    Each replicate is a request of its own here, and full tails for each would fill the memory.
    Eight times a replicate's share of the pooled tail, and at least 16 values, loses almost
    nothing.
    """
    assert isinstance(job.tally, Measuring)
    depth = min(max(8 * tails.DEPTH // m, 16), tails.DEPTH)
    return replace(job, tally=replace(job.tally, tail_depth=depth))


class Adaptive(Stratified):
    name = "adaptive"
    summary = "a pilot of N^beta points, then the rest in proportion to each stratum's sd"
    fields: ClassVar = {
        "strata": STRATA,
        "beta": Field("number", "the pilot has N^beta points", 0.78, above=0, below=1),
    }
    least_in_a_stratum = 2 * LEAST_POINTS

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        super().check(problem, sampler, n, m)
        sampler.check(n, problem.width)  # one stratum may take nearly all
        if sampler.settings.get("z"):
            raise InputError("adaptive picks its own set sizes, so no one `z` fits; remove `z`")

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        return None

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        k, least = self.strata, LEAST_POINTS * self.strata
        wanted = round(n ** self.settings["beta"])
        pilot = min(max(wanted, least), n - least)
        piloting = replace(job, tally=Measuring(tail_depth=1))
        pilots = yield [
            Request(piloting, Points(size, range(m), substream=-1 - i, stratum=i, strata=k))
            for i, size in enumerate(even_shares(pilot, k))
        ]
        counts = allocate(np.array([stratum.moments[0].sd for stratum in pilots]), n - pilot)
        job = _with_shallow_tails(job, m)
        singles = yield [
            Request(job, Points(int(size), range(r, r + 1), substream=1 + i, stratum=i, strata=k))
            for (i, r), size in np.ndenumerate(counts)
        ]
        strata = [job.tally.join(singles[i * m : (i + 1) * m]) for i in range(k)]
        n_used = round((evaluations_in(strata) + evaluations_in(pilots)) / m)
        notes = [] if pilot == wanted else [PILOT_RESIZED(pilot=pilot)]
        return outcome_of(strata, n, n_used, *notes)
