"""Control variates. A replicate's coefficient is fitted on the other replicates, so it is
independent of what it multiplies and the estimate stays unbiased."""

import math

import numpy as np

from qmcx.errors import EvaluationError, InputError
from qmcx.estimators.base import Estimator, Outcome, Plan, Request
from qmcx.estimators.moments import Moments, pool, ratio
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler

FLAT = 1e-9


def _others(terms: Floats) -> Floats:
    """For each term, the sum of all the others."""
    if len(terms) == 1:
        return terms  # a deterministic set has no others, and no unbiasedness to keep
    before, after = np.cumsum(terms[:-1]), np.cumsum(terms[:0:-1])[::-1]
    return np.append(0, before) + np.append(after, 0)


def _coefficients(moments: Moments) -> Floats:
    # A control that is flat but for rounding would get a huge coefficient, times a rounding error.
    varies = moments.control_sd > FLAT * np.maximum(np.abs(moments.control_centre), moments.sd)
    scale = moments.control_sd.max() or 1.0
    control_sd = moments.control_sd / scale * varies
    variance = _others(control_sd**2)
    covariance = _others(moments.correlation * moments.sd * control_sd)
    return ratio(covariance, variance) / scale


def _doubt_mean(stated: float, errors: Floats, overall: Moments) -> str | None:
    """A wrong mean shifts the estimate without widening its interval, so it is tested."""
    size, sd = float(overall.size[0]), float(overall.control_sd[0])
    gap = abs(errors.mean()) - 1e-12 * max(abs(stated), sd)
    seen = f"the control averages {stated + errors.mean():.6g}, but its mean is given as {stated:g}"
    if size >= 1000 and gap > 8 * sd / math.sqrt(size) > 0:
        raise EvaluationError(f"{seen}; correct `mean`")
    if len(errors) >= 16 and gap > 8 * errors.std() / math.sqrt(len(errors)):
        return f"{seen}, over 8 standard errors away: check `mean` and its digits"
    return None


class Control(Estimator):
    name = "control"
    summary = "subtracts a fitted multiple of a control whose mean is known"
    controlled = True

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        super().check(problem, sampler, n, m)
        if problem.outputs[0].control_mean is None:
            raise InputError(
                f"{problem.name} has no control; add one to the integrand, as in "
                '`control: {expr: "x1", mean: 0.5}`'
            )

    def plan(self, problem: Problem, sampler: Sampler, n: int, m: int) -> Plan:
        assert problem.outputs[0].control_mean is not None
        (moments,) = yield [Request(n, range(max(m, 1 + sampler.randomised)))]
        errors = (moments.control_centre - problem.outputs[0].control_mean) + moments.control_carry
        coefficients = _coefficients(moments)
        estimates = moments.centre + (moments.carry - coefficients * errors)
        overall, notes = pool(moments), [sampler.note(n, problem.width)]
        if moments.sd.any() and not coefficients.any():
            notes.append("the control hardly varies, so it was not used")
        if sampler.unbiased and problem.user_states_control_mean:
            notes.append(_doubt_mean(problem.outputs[0].control_mean, errors, overall))
        note = "; ".join(map(str, filter(None, notes)))
        return Outcome(estimates[:m], int(moments.size[0]), overall, note)
