"""The product of a spec's sweeps: one checked cell for each row of results."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qmcx import limits
from qmcx.errors import InputError
from qmcx.estimators.base import Estimator
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.spec.keys import FIRST_N, TOLERANCE
from qmcx.spec.parts import Builder, Flat, Part, flatten
from qmcx.spec.sections import Chosen, Section


class Tolerance(NamedTuple):
    abs: float | None
    rel: float | None
    max_n: int


@dataclass
class Cell:
    problem: Problem
    sampler: Sampler
    estimator: Estimator
    n: int
    m: int
    seed: int
    tolerance: Tolerance | None
    confidence: float
    significance: float
    identity: dict[str, Any]  # the row's leading columns
    flat: Flat = field(repr=False)

    @property
    def evaluations(self) -> int:
        """At the first N, if there is a tolerance."""
        size = self.sampler.size(self.n, self.problem.width)
        return size * self.m * (1 + self.estimator.mirrored)


def _tolerance(chosen: Chosen | None) -> Tolerance | None:
    if chosen is None:
        return None
    if not {"abs", "rel"} & set(chosen.section.places):
        raise InputError("give `abs` or `rel`, as in {abs: 1e-6}", "tolerance")
    return Tolerance(
        chosen.get("abs"), chosen.get("rel"), chosen.get("max_N", TOLERANCE["max_N"].default)
    )


def _check_tolerance(cell: Cell, sampler: str) -> None:
    assert cell.tolerance
    if not cell.sampler.unbiased:
        why = "biased" if cell.sampler.randomised else "deterministic"
        raise InputError(
            f"{sampler} is {why}, so it has no valid error bar; use a sampler such as sobol",
            "tolerance",
        )
    if cell.m < 2:
        raise InputError("one replicate gives no error bar; raise m", "tolerance")
    if cell.n > cell.tolerance.max_n:
        raise InputError(f"N starts above max_N = {cell.tolerance.max_n:,}; lower N", "tolerance")


def _check_applies(builder: Builder, problems: list[Part], samplers: list[Part]) -> None:
    """What failed to build might have used a key, so then nothing is said of that key."""
    root = builder.root
    users = {"normal": "options, keister and normal inputs", "construction": "options"}
    for key in users if problems and not builder.incomplete & {"integrand", "option"} else ():
        if key in root.values and not any(getattr(part.thing, key) for part in problems):
            builder.faults.append(root.fault(f"it applies to {users[key]} only; remove it", key))
    takers = [p for p in samplers if "skip" in p.thing.fields and "skip" not in p.section.values]
    if any(builder.top("skip")) and not takers and "sampler" not in builder.incomplete:
        cause = "it is for sequences, such as sobol, with no skip of their own; remove it"
        builder.faults.append(root.fault(cause, "skip"))
    if "tolerance" in root.values and len(builder.top("N")) > 1:
        builder.faults.append(root.fault("a tolerance chooses N; give one N to start from", "N"))


def _swept_assets(root: Section) -> Iterator[str]:
    for option in root.values.get("option", ()):
        for key in ("spot", "volatility", "dividend"):
            if (count := len(option.values.get(key, ()))) > 1 and [count] == option.values.get(
                "assets"
            ):
                yield (
                    f"the list of {key} is a sweep, over {count} like assets each time; for unlike "
                    f"assets write `assets: [{{{key}: ...}}, {{{key}: ...}}]`"
                )


def make_cells(builder: Builder) -> tuple[list[Cell], list[str]]:
    """The cells in the order of their columns, and the warnings about them."""
    root, top = builder.root, builder.top
    groups, samplers = list(builder.problems()), list(builder.samplers())
    estimators = list(builder.estimators())
    _check_applies(builder, [group[0] for group in groups], samplers)
    tolerances = []
    for chosen in list(root.alternatives("tolerance")) or [None]:
        with builder.blaming(root):
            tolerances.append((_tolerance(chosen), flatten(chosen or {}, ("tolerance",))))
    cells, warnings = [], [w for group in groups for w in group[0].thing.warnings]
    warnings += _swept_assets(root)
    pairs = [(problem, sampler) for g in groups for sampler in samplers for problem in g]
    rest = (top(key) for key in ("N", "m", "seed", "confidence", "significance"))
    for (problem, sampler), estimator, (tolerance, flat), n, m, seed, *levels in itertools.product(
        pairs, estimators, tolerances, *rest
    ):
        if tolerance and "N" not in root.values:
            n = min(FIRST_N, tolerance.max_n)
        m = m if sampler.thing.randomised else 1
        identity = {
            "problem": problem.shown,
            "dimension": problem.thing.dimension,
            "sampler": sampler.shown,
            "normal": problem.thing.normal,
            "construction": problem.thing.construction,
            "estimator": estimator.shown,
            "N": n,
            "m": m,
        }
        flat = {**problem.flat, **sampler.flat, **estimator.flat, **flat, ("seed",): seed}
        flat |= {("confidence",): levels[0], ("significance",): levels[1]}
        things = problem.thing, sampler.thing, estimator.thing
        cell = Cell(*things, n, m, seed, tolerance, levels[0], levels[1], identity, flat)
        with builder.blaming(sampler.section):
            if not root.faulty & {"N", "m"}:
                _check(builder, cell, sampler, estimator)
                warnings.append(cell.estimator.advice(cell.problem, cell.sampler, n))
            cells.append(cell)
    if sum(cell.m for cell in cells) > limits.STORED_REPLICATES:
        cause = f"cells × m is past the limit of {limits.STORED_REPLICATES:,}; split the spec"
        builder.faults.append(root.fault(cause, "m"))
    return cells, [warning for warning in warnings if warning]


def _check(builder: Builder, cell: Cell, sampler: Part, estimator: Part) -> None:
    if cell.tolerance:
        _check_tolerance(cell, sampler.shown)
    plain = type(cell.estimator) is Estimator
    with builder.blaming(*([] if plain else [estimator.section]), sampler.section):
        cell.estimator.check(cell.problem, cell.sampler, cell.n, cell.m)
