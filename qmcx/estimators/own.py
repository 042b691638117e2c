"""An estimator written by the user: `estimate(f, points, rng)` returns one replicate's estimate.

It may evaluate f wherever it likes, so its values say nothing about the function's tails or its
variance. The row's tails are therefore not diagnosed, and `vrf` comes from a plain pilot.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from qmcx import samplers
from qmcx.errors import EvaluationError, InputError
from qmcx.estimators.base import Estimator, Outcome, OutputMean, sampler_notes
from qmcx.fields import Field
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.kernels.arrays import Floats
from qmcx.notes.sampling import OWN_ESTIMATOR
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.samplers.own import MOST_COORDINATES
from qmcx.tallies.moments import pool
from qmcx.usercode import UserFunction

PILOT_POINTS = 4096  # at most; a smaller N has a pilot of its own size
MOST_REQUESTS = 64  # the replicates are shared among this many


class _Integrand:
    """The f that the user's estimator calls. It counts its evaluations."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evaluations = problem, 0

    def __call__(self, points: Any) -> Floats:
        problem, x = self.problem, np.asarray(points, dtype=float)
        if x.ndim != 2 or x.shape[1] != problem.width or not ((x >= 0) & (x <= 1)).all():
            raise ValueError(f"f takes an (n, {problem.width}) array of points in the unit cube")
        self.evaluations += len(x)
        out, step = np.empty((len(x), len(problem.outputs))), samplers.block_points(problem.width)
        step = min(step, problem.traits.call_points)
        for at in range(0, len(x), step):
            block = np.empty(out[at : at + step].shape[::-1])
            problem.evaluate(x[at : at + step].T.copy(), block)
            out[at : at + step] = block.T
        return out[:, 0] if len(problem.outputs) == 1 else out


@dataclass(frozen=True, eq=False)
class _Replicates:
    """The procedure that calls the user's estimator on each of some replicates."""

    function: UserFunction
    params: Mapping[str, Any]
    job: Job
    points: Points

    def _checked(self, returned: Any, outputs: int) -> Floats:
        try:
            estimate = np.array(returned, dtype=float).reshape(outputs)
        except (TypeError, ValueError):
            wanted = "one number" if outputs == 1 else f"{outputs} numbers, one for each output"
            raise EvaluationError(f"{self.function} must return {wanted}") from None
        if not np.isfinite(estimate).all():
            raise EvaluationError(f"{self.function} returned {returned}; return a finite estimate")
        return estimate

    def __call__(self, problem: Problem) -> tuple[int, Any]:
        f, sampler, n, d = _Integrand(problem), self.job.sampler, self.points.n, problem.width
        draw, estimates = sampler.bind(n, d), []
        for key in self.job.keys(self.points)[:, None]:
            u = np.empty((d, 1, sampler.size(n, d)))
            draw(key)(u, 0, None)
            rng = np.random.Generator(np.random.PCG64([int(key[0]), 1]))  # not the sampler's own
            returned = self.function(f, u[:, 0].T, rng, **self.params)
            estimates.append(self._checked(returned, len(problem.outputs)))
        return f.evaluations, np.array(estimates)


class OwnEstimator(Estimator):
    name = "python"
    summary = "one's own estimate(f, points, rng), called for each replicate"
    fields: ClassVar = {
        "python": Field("python", "file.py:function", required=True),
        "params": Field("params", "its keyword arguments; a list is a sweep", sweeps=False),
    }
    own = True

    def __init__(self, settings: Mapping[str, object]) -> None:
        super().__init__(settings)
        self.function: UserFunction = self.settings["python"]
        self.function.load()

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        super().check(problem, sampler, n, m)
        if n * problem.width > MOST_COORDINATES:
            raise InputError(
                f"{self.function} gets all its points at once, and N times the dimension is past "
                f"the limit of {MOST_COORDINATES:,}; lower N"
            )

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        plain = replace(job, sampler=samplers.create({"name": "mc"}), stage=f"{job.stage} spread")
        calling = replace(plain, problem=job.problem.with_traits(runs_user_code=True))
        params, step = self.settings["params"] or {}, -(-m // MOST_REQUESTS)
        batches = (Points(n, range(m)[first : first + step]) for first in range(0, m, step))
        procedures = (_Replicates(self.function, params, job, batch) for batch in batches)
        pilot, *answers = yield [
            Request(plain, Points(min(max(n, 2), PILOT_POINTS), range(1))),
            *(
                Request(replace(calling, procedure=each), Points(1, range(1)))
                for each in procedures
            ),
        ]
        estimates = np.concatenate([found for _, found in answers]).T.copy()
        means = tuple(map(OutputMean, estimates, map(pool, pilot.moments)))
        n_used = max(round(sum(count for count, _ in answers) / m), 1)
        return Outcome(means, n_used, (pilot,), (*sampler_notes(job, n), OWN_ESTIMATOR()))
