"""The plain average."""

from qmcx.estimators.base import Estimator, Outcome, OutputMean, sampler_notes
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.tallies.moments import pool


class Mean(Estimator):
    name = "mean"
    summary = "the average over the N points"

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        (measures,) = yield [Request(job, Points(n, range(m)))]
        means = tuple(OutputMean(moments.mean, pool(moments)) for moments in measures.moments)
        n_used = int(measures.moments[0].size[0])
        return Outcome(means, n_used, (measures,), sampler_notes(job, n))
