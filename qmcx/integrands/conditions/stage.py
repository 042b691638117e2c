"""The stage that finds the conditions of an expression that a run's points may never change."""

from qmcx.integrands.integrand import Integrand
from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage

MOST_DIMENSIONS = 256  # in more, the search would cost more than a usual run


class RareConditions(Stage):
    name = "conditions"
    only_inspects = True

    def wanted(self, setup: Setup) -> bool:
        problem = setup.problem
        is_searchable = isinstance(problem, Integrand) and problem.function.has_conditions
        return is_searchable and problem.dimension <= MOST_DIMENSIONS and setup.sampler.unbiased

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.integrands.conditions.procedure import train

        return train(setup)
