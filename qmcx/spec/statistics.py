"""Works out the rows that a cell's statistics give, and refuses what they cannot work with."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qmcx import limits
from qmcx.errors import InputError, shown, suggest
from qmcx.estimators.control import Control
from qmcx.estimators.median import Median
from qmcx.problems.base import Problem
from qmcx.quantities.base import MEAN, Quantity
from qmcx.quantities.mean import MeanOf
from qmcx.quantities.rows import with_quantities
from qmcx.quantities.statistics import AT_PROBABILITY, SD, SENSITIVITY, Statistic
from qmcx.registry import STAGES
from qmcx.spec.kinds.statistics import read_statistic
from qmcx.spec.parts import Builder, Part
from qmcx.stages.base import Setup
from qmcx.tallies.measures import Measuring
from qmcx.tallies.sketch import knot_ranks

KEY = "statistics"


class RequestedRows(NamedTuple):
    """A problem and the quantity that each of its rows estimates."""

    problem: Problem  # as it is evaluated
    quantities: tuple[Quantity, ...]


def _could_be_asked(problem: Problem, name: str) -> bool:
    """Return whether some other statistic would give `problem` a row called `name`.

    `--set` may have removed that statistic while `exact` still names its row.
    """
    _, colon, last = name.rpartition(":")
    statistics = [Statistic(MEAN), Statistic(SD), Statistic(SENSITIVITY)]
    with suppress(InputError):
        statistics += (read_statistic(f"{kind}:{last}") for kind in AT_PROBABILITY if colon)
    for statistic in statistics:
        with suppress(InputError):
            _, quantities = with_quantities(problem, [statistic])
            if any(name in quantity.names(problem) for quantity in quantities):
                return True
    return False


def _check_exact(part: Part, quantities: tuple[Quantity, ...]) -> None:
    problem = part.built
    rows = {name for quantity in quantities for name in quantity.names(problem)}
    for name in problem.traits.stated_exact:
        if name not in rows and not _could_be_asked(problem, name):
            remedy = suggest(name, (quantity.name for quantity in quantities))
            raise InputError(f"no row is named {shown(name)}; {remedy}", "exact")
    is_one_number = not isinstance(part.section.values.get("exact", [{}])[0], dict)
    if is_one_number and not any(isinstance(quantity, MeanOf) for quantity in quantities):
        raise InputError(
            f"one value is the mean's, which is not asked for; name its row, as in "
            f'{{"{quantities[0].name}": 1}}',
            "exact",
        )


def requested_rows(builder: Builder, part: Part) -> RequestedRows | None:
    """Return the rows of the problem `part`, or None after recording a fault in `builder`."""
    statistics = [read_statistic(name) for name in builder.top(KEY)[0] or ()]
    with builder.recording_faults(part.section):
        try:
            asked = RequestedRows(*with_quantities(part.built, statistics))
        except InputError as error:
            raise InputError(str(error), error.key or KEY) from None
        if KEY not in builder.root.faulty:
            _check_exact(part, asked.quantities)
        return asked
    return None


def resolving_n(quantities: tuple[Quantity, ...], m: int) -> int:
    """Return the least power of 2 for N at which `m` replicates can estimate all `quantities`."""
    needed = -(-max(quantity.least_evaluations for quantity in quantities) // m)
    return 1 << (needed - 1).bit_length()


def _check_resolved(setup: Setup) -> None:
    points = setup.sampler.size(setup.n, setup.problem.width)
    evaluations = points * setup.m * setup.estimator.evaluations_a_point
    hardest = max(setup.quantities, key=lambda quantity: quantity.least_evaluations)
    if evaluations < hardest.least_evaluations:
        n = 1 << (-(-hardest.sound_evaluations // setup.m) - 1).bit_length()
        sizes = "N and max_N" if setup.tolerance and n > setup.tolerance.max_n else "N"
        raise InputError(
            f"N × m = {points * setup.m:,} points cannot resolve {hardest.statistic}, as too few "
            f"would lie beyond it; raise {sizes} to at least {n:,}",
            KEY,
        )


def _check_sketches(setup: Setup) -> None:
    tally = setup.job().tally
    assert isinstance(tally, Measuring)
    if not tally.sketched:
        return
    strata = int(setup.estimator.settings.get("strata", 1))
    n = setup.tolerance.max_n if setup.tolerance else setup.n
    size = max(n * setup.estimator.evaluations_a_point // strata, 1)
    knots = len(knot_ranks(size, tally.probabilities)) * len(tally.sketched)
    most = min(limits.SKETCHES, limits.SKETCH_VALUES // knots)
    if setup.m * strata > most:
        what = "m × strata" if strata > 1 else "m"
        raise InputError(
            f"{what} is past the limit of {most:,} for these quantiles at this N; lower m, or ask "
            "for fewer quantiles or outputs",
            KEY,
        )


def check(setup: Setup) -> None:
    """Refuse the statistics that the cell's sizes or methods cannot give."""
    if setup.estimator.own and not all(isinstance(q, MeanOf) for q in setup.quantities):
        raise InputError("an own estimator returns means only; ask for nothing else", "estimator")
    distributional = [quantity for quantity in setup.quantities if quantity.needs_distribution]
    if not distributional:
        return
    from qmcx.problems.pickfreeze import PickFreeze
    from qmcx.quantities.quantile import Cvar, Quantile

    if isinstance(setup.estimator, Control):
        raise InputError(
            f"a control variate corrects only a mean, not {distributional[0].statistic}; use "
            "another estimator, or ask for the mean alone",
            KEY,
        )
    at_quantiles = [
        quantity for quantity in distributional if isinstance(quantity, Quantile | Cvar)
    ]
    if at_quantiles and isinstance(setup.estimator, Median):
        raise InputError(
            f"the replicates of {at_quantiles[0].statistic} rest on counts, whose median is "
            "biased; use another estimator",
            KEY,
        )
    if isinstance(setup.problem, PickFreeze):
        plain = replace(setup, problem=setup.problem.function)
        if wanted := [s.name for s in STAGES if s.wanted(plain) and not s.only_inspects]:
            raise InputError(
                f"sensitivity needs the inputs as they are, so it cannot follow a pilot "
                f"({wanted[0]}); leave out the method, or the model, that needs one",
                KEY,
            )
    _check_resolved(setup)
    _check_sketches(setup)
