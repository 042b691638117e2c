"""`smoothing`: integrate an option's kink or jump out. It needs no pilot."""

from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.finance.smoothing.notes import CLOSED_FORM
from qmcx.jobs import Plan
from qmcx.problems.base import Problem
from qmcx.stages.base import Setup, Stage


@lru_cache(maxsize=64)  # a cell is checked before it is run, and several may have one problem
def _smoothed(problem: Problem) -> Problem:
    from qmcx.finance.smoothing.methods import smoothed

    return smoothed(problem)


class Smoothing(Stage):
    name = "smoothing"
    fields: ClassVar = {
        "smoothing": Field(
            "choice", "integrate an option's kink or jump out", "none", ("none", "conditional")
        )
    }
    uses_blas = True

    def wanted(self, setup: Setup) -> bool:
        return setup.method.get("smoothing", "none") != "none"

    def check(self, setup: Setup) -> None:
        try:
            for quantity in setup.quantities:
                if quantity.needs_distribution:
                    raise InputError(
                        f"smoothed values have another distribution, so no {quantity.statistic}"
                    )
            _smoothed(setup.problem)
        except InputError as error:
            raise InputError(
                f"{setup.problem.name} cannot be smoothed: {error}; remove `smoothing`", "smoothing"
            ) from None

    def train(self, setup: Setup) -> Plan[Setup]:
        yield from ()
        problem = _smoothed(setup.problem)
        notes = (CLOSED_FORM(),) if problem.outputs[0].constant else ()
        return replace(setup, problem=problem, notes=(*setup.notes, *notes))
