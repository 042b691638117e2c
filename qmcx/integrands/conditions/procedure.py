"""Runs the search for rare conditions on a worker, and records the events that it found."""

import ast
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qmcx.expressions.conditions import NEGLIGIBLE_EXPONENT, Condition
from qmcx.integrands import notes
from qmcx.integrands.conditions.subsets import POINTS, Normals, climb
from qmcx.integrands.functions.formulas import ExpressionFunction
from qmcx.integrands.integrand import Integrand
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.stages.base import Examples, RareEvent, Setup
from qmcx.stages.pilots import run_procedure
from qmcx.stages.rare_events import Difference

LEVEL_SPREAD = 10.0  # an exponent that varies by less at the end of a climb is near its maximum
UNDERFLOW_EXPONENT = -745  # exp of anything lower is 0 in double precision
LONGEST_NAME = 60


def _function_of(integrand: Problem) -> ExpressionFunction:
    assert isinstance(integrand, Integrand) and isinstance(integrand.function, ExpressionFunction)
    return integrand.function


def _difference(integrand: Problem, condition: Condition, usually_holds: bool) -> Problem:
    """Return `integrand`, less the same with `condition` always on its usual side."""
    assert isinstance(integrand, Integrand)
    without = integrand.with_traits()
    without.function = _function_of(integrand).forcing(condition, usually_holds)
    return Difference(integrand, without)


def _values(problem: Problem, z: Floats) -> Floats:
    out = np.empty((len(problem.outputs), z.shape[1]))
    problem.evaluate_scores(z.copy(), out)
    return out


def _two_digits(value: float) -> float:
    """Round `value`, so that a CPU's last bits cannot change a verdict or a note."""
    return float(f"{value:.2g}")


@dataclass
class _Margins:
    """The margins of an integrand's conditions as a function of normal scores."""

    integrand: Integrand
    evaluations: int = 0

    def __call__(self, z: Floats) -> Floats:
        self.evaluations += z.shape[1]
        return _function_of(self.integrand).margins(self.integrand.at_scores(z.copy()).x)

    def rare_side(self, number: int, sign: int, z: Floats) -> Floats:
        """Return the margin of one condition's rare side, with -inf where it is undefined."""
        return np.nan_to_num(sign * self(z)[number], nan=-np.inf)


def _search(integrand: Problem) -> tuple[int, Any]:
    """Climb to the other side of each condition that is the same at all the first points.

    Return the evaluations, the events found, and the highest exponent that always underflows.
    """
    assert isinstance(integrand, Integrand)
    margins, normals = _Margins(integrand), Normals(integrand.dimension)
    first, events, underflow = normals.draw(), [], 0.0
    counts = np.count_nonzero(margins(first) > 0, axis=1).tolist()
    for number, condition in enumerate(_function_of(integrand).conditions):
        holds = counts[number] == POINTS
        if counts[number] and (condition.is_exponential or not holds):
            continue
        summit = climb(partial(margins.rare_side, number, -1 if holds else 1), first, normals)
        exponent = summit.highest + NEGLIGIBLE_EXPONENT
        if summit.chance:
            changes = _values(_difference(integrand, condition, holds), summit.z)
            changes = np.nan_to_num(changes, posinf=0, neginf=0)
            effects = summit.chance * changes.mean(axis=1)
            chance, rounded = _two_digits(summit.chance), tuple(map(_two_digits, effects))
            events.append((number, holds, chance, rounded, summit.z.round(6), changes))
        elif condition.is_exponential and -1e300 < exponent < UNDERFLOW_EXPONENT:
            # An exponent that is still rising steeply may belong to a narrow peak of any height.
            is_top = summit.spread < LEVEL_SPREAD and not _values(integrand, first).any()
            underflow = float(round(exponent)) if is_top else 0.0
    return margins.evaluations, (tuple(events), underflow)


def _name(condition: Condition, usually_holds: bool) -> str:
    text = ast.unparse(condition.node).replace(" ** ", "^")
    text = text if len(text) <= LONGEST_NAME else f"{text[: LONGEST_NAME - 3]}..."
    if condition.is_exponential:
        return f"the peak of {text}"
    if isinstance(condition.node, ast.Call) and len(condition.node.args) == 2:
        return f"the other branch of {text}"
    return f"a failure of {text}" if usually_holds else f"the event {text}"


def train(setup: Setup) -> Plan[Setup]:
    integrand = setup.problem
    conditions = _function_of(integrand).conditions
    if not conditions:
        return setup
    found, underflow = yield from run_procedure(setup, integrand, _search)
    events = tuple(
        RareEvent(
            _name(conditions[number], holds),
            chance,
            effects,
            _difference(integrand, conditions[number], holds),
            Examples(scores, changes),
        )
        for number, holds, chance, effects, scores, changes in found
    )
    said = (notes.UNDERFLOW(exponent=underflow, shift=-underflow),) if underflow else ()
    return replace(setup, rare_events=events, notes=setup.notes + said)
