"""`construction: gradient`: rotate the normals so that the problem's main directions come first."""

from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage
from qmcx.stages.scores import check_scores


class Gradient(Stage):
    """The stage behind `construction: gradient`. It rotates the problem's default construction."""

    name = "gradient"
    uses_blas = True

    def wanted(self, setup: Setup) -> bool:
        return setup.method.get("construction") == self.name

    def check(self, setup: Setup) -> None:
        check_scores(setup, "construction")

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.stages.directions import train

        return train(setup, self.name)
