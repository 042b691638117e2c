"""`importance`: importance sampling, which draws more points where the mass is and weights them."""

from dataclasses import replace
from typing import ClassVar

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage
from qmcx.stages.scores import check_scores


class Importance(Stage):
    name = "importance"
    fields: ClassVar = {
        "importance": Field(
            "choice",
            "train on pilots, and draw where the mass is",
            "none",
            ("none", "shift", "adaptive"),
        )
    }
    uses_blas = True

    def wanted(self, setup: Setup) -> bool:
        if all(output.constant for output in setup.problem.outputs):
            return False
        return setup.weighted

    def check(self, setup: Setup) -> None:
        for quantity in setup.quantities:
            if quantity.needs_distribution:
                raise InputError(
                    f"weighted values have the right mean but another distribution, so no "
                    f"{quantity.statistic}; remove `importance`, or ask for that in another spec",
                    "importance",
                )
        check_scores(setup, "importance")

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.stages.importance.training import train

        if setup.method.get("construction") == "gradient":  # the events' scores are not rotated
            setup = replace(setup, rare_events=())
        return train(setup, self.name)
