"""Antithetic variates: the average of f(u) and f(1 - u), which cancels the odd part of f.

Hammersley and Morton (1956), "A new Monte Carlo technique: antithetic variates".
"""

from dataclasses import replace

from qmcx.estimators.base import Outcome
from qmcx.estimators.mean import Mean
from qmcx.jobs import Job, Plan


class Antithetic(Mean):
    name = "antithetic"
    summary = "each point and its mirror image: 2N evaluations"
    evaluations_a_point = 2

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        return super().plan(replace(job, mirrored=True), n, m)
