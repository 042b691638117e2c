"""Control variates: mean(f) - b (mean(c) - E c), where b = cov(f, c) / var(c).

A replicate's b is fitted on the other replicates, so it is independent of what it multiplies and
the estimate stays unbiased. See Avramidis and Wilson (1993), "A splitting scheme for control
variates".
"""

import math
from dataclasses import replace

import numpy as np

from qmcx.errors import EvaluationError, InputError
from qmcx.estimators.base import Estimator, Outcome, OutputMean, sampler_notes
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.notes.sampling import CONTROL_MEAN_DOUBTFUL, CONTROL_UNUSED, NO_CONTROL
from qmcx.problems.base import Output, Problem
from qmcx.samplers.base import Sampler
from qmcx.tallies.moments import Moments, pool, ratio

# A control whose sd is under this share of its size is flat but for rounding. It would get a huge
# coefficient, times a rounding error.
FLAT = 1e-9

# A stated mean is doubted when the run is DOUBTFUL_ERRORS standard errors from it, beyond a
# relative error of MEAN_DIGITS, and those errors rest on enough evaluations or replicates.
DOUBTFUL_ERRORS, MEAN_DIGITS = 8, 1e-12
LEAST_EVALUATIONS, LEAST_REPLICATES = 1000, 16


def _leave_one_out(terms: Floats) -> Floats:
    """Return, for each of the `terms`, the sum of all the others."""
    if len(terms) == 1:
        return terms  # a deterministic set has no others, and no unbiasedness to keep
    before, after = np.cumsum(terms[:-1]), np.cumsum(terms[:0:-1])[::-1]
    return np.append(0, before) + np.append(after, 0)


def _coefficients(moments: Moments) -> Floats:
    """Return each replicate's coefficient b, fitted on the other replicates."""
    varies = moments.control_sd > FLAT * np.maximum(np.abs(moments.control_centre), moments.sd)
    scale = moments.control_sd.max() or 1.0  # keeps the squares in range
    control_sd = np.where(varies, moments.control_sd / scale, 0.0)
    variance = _leave_one_out(control_sd**2)
    covariance = _leave_one_out(moments.correlation * moments.sd * control_sd)
    return ratio(covariance, variance) / scale


def _test_mean(stated: float, errors: Floats, overall: Moments) -> list[Note]:
    """Test the control's `stated` mean, since a wrong one shifts the estimate unnoticed.

    A gap beyond even plain Monte Carlo's error raises an EvaluationError. A gap beyond the
    replicates' error gives a note.
    """
    size, sd = float(overall.size[0]), float(overall.control_sd[0])
    gap = abs(errors.mean()) - MEAN_DIGITS * max(abs(stated), sd)
    seen = float(stated + errors.mean())
    if size >= LEAST_EVALUATIONS and gap > DOUBTFUL_ERRORS * sd / math.sqrt(size) > 0:
        raise EvaluationError(
            f"the control averages {seen:.6g}, but its mean is given as {stated:g}; correct `mean`"
        )
    m = len(errors)
    if m >= LEAST_REPLICATES and gap > DOUBTFUL_ERRORS * errors.std() / math.sqrt(m):
        return [CONTROL_MEAN_DOUBTFUL(seen=seen, stated=stated)]
    return []


def _controlled(job: Job, output: Output, moments: Moments, m: int) -> OutputMean:
    overall = pool(moments)
    if output.control_mean is None:
        return OutputMean(moments.mean[:m], overall, (NO_CONTROL(),))
    errors = (moments.control_centre - output.control_mean) + moments.control_carry
    coefficients = _coefficients(moments)
    estimates = moments.centre + (moments.carry - coefficients * errors)
    notes = []
    if moments.sd.any() and not coefficients.any():
        notes.append(CONTROL_UNUSED())
    if job.sampler.unbiased and job.problem.traits.user_states_control_mean:
        notes += _test_mean(output.control_mean, errors, overall)
    return OutputMean(estimates[:m], overall, tuple(notes))


class Control(Estimator):
    name = "control"
    summary = "subtracts a fitted multiple of a control whose mean is known"

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        super().check(problem, sampler, n, m)
        if all(output.control_mean is None for output in problem.outputs):
            raise InputError(
                f"{problem.name} has no control; add one to the integrand, as in "
                '`control: {expr: "x1", mean: 0.5}`'
            )

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        # A lone random replicate needs another to fit its coefficient on.
        drawn = max(m, 2) if job.sampler.randomised else m
        (measures,) = yield [Request(replace(job, controlled=True), Points(n, range(drawn)))]
        means = tuple(
            _controlled(job, output, moments, m)
            for output, moments in zip(job.problem.outputs, measures.moments, strict=True)
        )
        n_used = int(measures.moments[0].size[0])
        return Outcome(means, n_used, (measures,), sampler_notes(job, n))
