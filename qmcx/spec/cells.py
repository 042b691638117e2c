"""Expands a spec's sweeps into checked cells, each of which gives one or more rows."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qmcx import limits, samplers
from qmcx.errors import InputError
from qmcx.estimators.base import Estimator
from qmcx.estimators.mean import Mean
from qmcx.estimators.refinement import Tolerance
from qmcx.registry import ESTIMATORS, check_stages
from qmcx.spec import greeks, statistics
from qmcx.spec.automatic import Method, OpenKeys
from qmcx.spec.keys import FIRST_N, FIRST_SMOOTHED_N, METHODS, TOLERANCE
from qmcx.spec.parts import Builder, Flat, Part, flatten
from qmcx.spec.sections import Combination, Section
from qmcx.stages.base import Setup
from qmcx.stages.gradient import Gradient
from qmcx.stats.bootstrap import LEAST_RESAMPLED, MOST_CONFIDENCE


@dataclass(frozen=True, kw_only=True)
class Cell(Setup):
    """One combination of a spec's sweeps: a setup to run, and the columns that name its rows."""

    significance: float
    repeat: int | None = None  # how often it is run, for a study of its coverage
    open_keys: OpenKeys | None = None  # under `method: auto`
    identity: dict[str, Any]  # the columns that say which cell a row is from
    rows: list[dict[str, Any]] = field(default_factory=list)  # `identity` plus each row's own
    flat: Flat = field(repr=False)  # every setting that defines it

    @property
    def evaluations(self) -> int:
        """The evaluations of the measurement itself, at the first N if there is a tolerance."""
        size = self.sampler.size(self.n, self.problem.width)
        each = self.estimator.evaluations_a_point * self.problem.traits.evaluations_a_point
        return size * self.m * each * (self.repeat or 1)


# What `method: auto` starts from, where the spec does not say.
AUTOMATIC = {"smoothing": "none", "importance": "none", "interval": "robust"}


class _CellSettings(NamedTuple):
    """One value of each setting that can sweep. The rows vary in the order of these fields."""

    problem: Part
    sampler: Part
    estimator: Part
    method: dict[str, str]
    tolerance: Combination | None
    n: int
    m: int
    seed: int
    confidence: float
    significance: float


def _tolerance(chosen: Combination | None) -> Tolerance | None:
    if chosen is None:
        return None
    max_n = chosen.get("max_N", TOLERANCE["max_N"].default)
    return Tolerance(chosen.get("abs", 0.0), chosen.get("rel", 0.0), max_n)


def _tolerances(builder: Builder) -> Iterator[Combination | None]:
    for chosen in list(builder.root.alternatives("tolerance")) or [None]:
        with builder.recording_faults(builder.root):
            if chosen is not None and not {"abs", "rel"} & set(chosen.section.places):
                raise InputError("give `abs` or `rel`, as in {abs: 1e-6}", "tolerance")
            yield chosen


def _methods(root: Section) -> list[dict[str, str]]:
    """Return each combination of the method keys that were given in `root`."""
    keys = [key for key in METHODS if key in root.values]
    combinations = itertools.product(*(root.values[key] for key in keys))
    methods = [dict(zip(keys, values, strict=True)) for values in combinations]
    return [AUTOMATIC | each if each.get("method") == "auto" else each for each in methods]


def _check_tolerance(cell: Cell, tolerance: Tolerance, sampler: str) -> None:
    if not cell.sampler.unbiased:
        why = "biased" if cell.sampler.randomised else "deterministic"
        raise InputError(
            f"{sampler} is {why}, so it has no valid error bar; use a sampler such as sobol",
            "tolerance",
        )
    if cell.m < 2:
        raise InputError("one replicate gives no error bar; raise m", "tolerance")
    if cell.n > tolerance.max_n:
        raise InputError(f"N starts above max_N = {tolerance.max_n:,}; lower N", "tolerance")


def _check_repeat(cell: Cell) -> None:
    if ("integrand", "data") in cell.flat:
        raise InputError("a simulator's file holds the points of one run; remove it", "repeat")


def _check_bootstrap(cell: Cell) -> None:
    if type(cell.estimator).estimate is not Estimator.estimate:
        cause = f"bootstrap_t is for a mean of replicates, and {cell.estimator.name} is none"
        raise InputError(f"{cause}; use student", "interval")
    if cell.sampler.randomised and not LEAST_RESAMPLED <= cell.m <= limits.RESAMPLED_REPLICATES:
        sizes = f"{LEAST_RESAMPLED} to {limits.RESAMPLED_REPLICATES:,}"
        raise InputError(f"bootstrap_t resamples {sizes} replicates; change m", "interval")
    if cell.confidence > MOST_CONFIDENCE:
        cause = f"bootstrap_t has too few resamples for a level above {MOST_CONFIDENCE}"
        raise InputError(f"{cause}; lower `confidence`", "interval")


def _check_applies(builder: Builder, problems: list[Part], samplers: list[Part]) -> None:
    """Record a fault for each top-level key that none of `problems` or `samplers` uses.

    A key is not reported if a part that failed to build might have used it.
    """
    root = builder.root
    if problems and not builder.incomplete & {"integrand", "option"}:
        users = {"normal": "options, keister and normal inputs", "construction": "options"}
        if Gradient.name in builder.top("construction"):
            del users["construction"]  # it serves integrands too
        for key, which in users.items():
            if key in root.values and not any(getattr(part.built, key) for part in problems):
                builder.faults.append(root.fault(f"it applies to {which} only; remove it", key))
        greeks.check_applies(builder, problems)
    takers = [p for p in samplers if "skip" in p.built.fields and "skip" not in p.section.values]
    if any(builder.top("skip")) and not takers and "sampler" not in builder.incomplete:
        cause = "it is for sequences, such as sobol, with no skip of their own; remove it"
        builder.faults.append(root.fault(cause, "skip"))
    if "tolerance" in root.values and len(builder.top("N")) > 1:
        builder.faults.append(root.fault("a tolerance chooses N; give one N to start from", "N"))


def _swept_assets(root: Section) -> Iterator[str]:
    """Warn of each sweep with as many values as assets, as it may be meant per asset."""
    for option in root.values.get("option", ()):
        for key in ("spot", "volatility", "dividend"):
            count = len(option.values.get(key, ()))
            if count > 1 and option.values.get("assets") == [count]:
                yield (
                    f"the list of {key} is a sweep, over {count} like assets each time; for unlike "
                    f"assets write `assets: [{{{key}: ...}}, {{{key}: ...}}]`"
                )


def _cell(choice: _CellSettings, asked: statistics.RequestedRows, n_is_given: bool) -> Cell:
    problem, sampler = asked.problem, choice.sampler.built
    tolerance = _tolerance(choice.tolerance)
    n, m = choice.n, choice.m if sampler.randomised else 1
    if tolerance and not n_is_given:
        first = FIRST_SMOOTHED_N if choice.method.get("smoothing") == "conditional" else FIRST_N
        n = min(max(first, statistics.resolving_n(asked.quantities, m)), tolerance.max_n)
    top = {
        "seed": choice.seed,
        "confidence": choice.confidence,
        "significance": choice.significance,
        "tolerance": choice.tolerance,
        **choice.method,
    }
    trained = {"construction": Gradient.name} if choice.problem.rotated else {}
    return Cell(
        problem=problem,
        quantities=asked.quantities,
        sampler=sampler,
        estimator=choice.estimator.built,
        n=n,
        m=m,
        seed=choice.seed,
        tolerance=tolerance,
        confidence=choice.confidence,
        significance=choice.significance,
        method=choice.method | trained,
        identity={
            "problem": choice.problem.label,
            "dimension": problem.dimension,
            "sampler": choice.sampler.label,
            "normal": problem.normal,
            "construction": trained.get("construction", problem.construction),
            "estimator": choice.estimator.label,
            "N": n,
            "m": m,
        },
        flat=choice.problem.flat | choice.sampler.flat | choice.estimator.flat | flatten(top, ()),
    )


def _check(builder: Builder, cell: Cell, choice: _CellSettings) -> None:
    if cell.tolerance:
        _check_tolerance(cell, cell.tolerance, choice.sampler.label)
    if cell.method.get("interval") == "bootstrap_t":
        _check_bootstrap(cell)
    # The plain mean refuses only what its sampler does.
    suspects = [choice.sampler.section]
    if type(cell.estimator) is not Mean:
        suspects.insert(0, choice.estimator.section)
    with builder.recording_faults(*suspects):
        cell.estimator.check(cell.problem, cell.sampler, cell.n, cell.m)
    with builder.recording_faults(choice.problem.section):
        statistics.check(cell)
        check_stages(cell)


def _with_method(choice: _CellSettings, default: Method, method: Method) -> _CellSettings:
    """Return `choice` as if the spec had named `method`, leaving the construction as it is."""
    if method.sampler != default.sampler:
        name, _, variant = method.sampler.partition(":")
        sampler = samplers.create({"name": name, "variant": variant})
        choice = choice._replace(sampler=choice.sampler._replace(built=sampler))
    if method.estimator != default.estimator:
        estimator = ESTIMATORS[method.estimator]({})
        choice = choice._replace(estimator=choice.estimator._replace(built=estimator))
    keys = {"smoothing": method.smoothing, "importance": method.importance}
    return choice._replace(method=choice.method | keys)


def _with_open_keys(builder: Builder, cell: Cell, choice: _CellSettings) -> Cell:
    if ("integrand", "data") in cell.flat:
        raise InputError("a simulator's file holds one design's points; remove it", "method")
    if not cell.sampler.randomised or cell.m < 2:
        raise InputError(
            "methods are compared by their replicates; use a randomised sampler and m above 1",
            "method",
        )
    given = set(builder.root.values)
    if any(builder.top("skip")):
        given.add("sampler")
    default = Method._make({**cell.method, **cell.identity}[key] for key in Method._fields)

    problems = {default.construction: choice.problem}

    def build(method: Method) -> Cell:
        if method.construction not in problems:
            problems[method.construction] = choice.problem.constructed(method.construction)
        chosen = _with_method(
            choice._replace(problem=problems[method.construction]), default, method
        )
        asked = greeks.requested_rows(builder, chosen.problem)
        assert asked  # the same problem passed this check under the default method
        built = _cell(chosen, asked, n_is_given="N" in given)
        built.estimator.check(built.problem, built.sampler, built.n, built.m)
        statistics.check(built)
        check_stages(built)
        return built

    return replace(cell, open_keys=OpenKeys(default, frozenset(Method._fields) - given, build))


def make_cells(builder: Builder) -> tuple[list[Cell], list[str]]:
    """Return the cells that `builder` describes, in row order, and the warnings about them."""
    root = builder.root
    groups, samplers = list(builder.problems()), list(builder.samplers())
    estimators = list(builder.estimators())
    problems = [group[0] for group in groups]
    _check_applies(builder, problems, samplers)
    warnings = [warning for part in problems for warning in part.built.traits.warnings]
    warnings += _swept_assets(root)
    asked = {id(part): greeks.requested_rows(builder, part) for group in groups for part in group}
    pairs = [(problem, sampler) for group in groups for sampler in samplers for problem in group]
    numbers = (builder.top(key) for key in ("N", "m", "seed", "confidence", "significance"))
    sweeps: list[Iterable[object]] = [estimators, _methods(root), list(_tolerances(builder))]
    sweeps += numbers
    cells, (repeat,) = [], builder.top("repeat")
    for pair, rest in itertools.product(pairs, itertools.product(*sweeps)):
        choice = _CellSettings._make([*pair, *rest])
        if not (rows := asked[id(choice.problem)]):
            continue
        cell = _cell(choice, rows, n_is_given="N" in root.values)
        with builder.recording_faults(choice.sampler.section):
            if not root.faulty & {"N", "m"}:
                _check(builder, cell, choice)
                if repeat:
                    _check_repeat(cell)
                if cell.automatic:
                    cell = _with_open_keys(builder, cell, choice)
                if advice := cell.estimator.advice(cell.problem, cell.sampler, cell.n):
                    warnings.append(advice)
            cells.append(replace(cell, repeat=repeat) if repeat else cell)
    if sum(cell.m * len(cell.quantities) for cell in cells) > limits.STORED_REPLICATES:
        cause = f"rows × m is past the limit of {limits.STORED_REPLICATES:,}; split the spec"
        builder.faults.append(root.fault(cause, "m"))
    return cells, warnings
