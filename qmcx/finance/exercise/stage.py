"""Early exercise: the stage's entry. Its work is loaded only for an option that needs it."""

from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage


class Exercise(Stage):
    name = "exercise"
    uses_blas = True

    def wanted(self, setup: Setup) -> bool:
        return isinstance(setup.problem, Valuation) and setup.problem.exercises_early

    def check(self, setup: Setup) -> None:
        from qmcx.finance.exercise.training import check

        check(setup)

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.finance.exercise.training import Training

        return (yield from Training(self.name, setup).plan())
