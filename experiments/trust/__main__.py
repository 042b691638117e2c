"""How often a hard problem's interval covers or its row is flagged, and a sound one's is flagged.

With --write, the tables go into README.md here. It takes about twenty minutes of one core.
"""

import argparse
import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import qmcx
from experiments import pages
from experiments.trust import problems
from experiments.trust.problems import Case
from qmcx.notes.base import OPENINGS, Severity

# Under a tolerance N starts at 1,024. The tolerance is the median half-width of a few runs at
# TOLERANCE_N, so that it takes a few doublings, and a run gives up at MAX_N.
TOLERANCE_N, MAX_N, TRIAL_SEEDS = 2**12, 2**14, 5


class Shares(NamedTuple):
    """In percent of the runs."""

    covered: float
    flagged: float
    either: float


def shares(case: Case, seeds: int, **keys: Any) -> Shares:
    rows = qmcx.run(case.spec | {"seed": list(range(seeds))} | keys, workers=1).rows
    covered = [row["ci_low"] <= case.value <= row["ci_high"] for row in rows]
    flagged = [(row["note"] or "").startswith(OPENINGS[Severity.UNRELIABLE]) for row in rows]
    either = [a or b for a, b in zip(covered, flagged, strict=True)]
    return Shares(*(100 * sum(runs) / seeds for runs in (covered, flagged, either)))


def tolerance(case: Case) -> dict[str, Any]:
    trial = {"N": TOLERANCE_N, "seed": list(range(-TRIAL_SEEDS, 0))}
    rows = qmcx.run(case.spec | trial, workers=1).rows
    half_width = sorted(row["ci_high"] - row["estimate"] for row in rows)[TRIAL_SEEDS // 2]
    return {"tolerance": {"abs": half_width or 1e-9, "max_N": MAX_N}}


def _cells(*figures: float) -> list[str]:
    return [f"{figure:.3g}" for figure in figures]


def _name(case: Case) -> str:
    return f"{case.name} †" if case.held_out else case.name


def hard(seeds: int) -> Iterator[list[str]]:
    yield ["Hard problem", "Covers", "Covers or is flagged", "The same, under a tolerance"]
    for case in problems.hard():
        fixed, grown = shares(case, seeds), shares(case, seeds, **tolerance(case))
        yield [_name(case), *_cells(fixed.covered, fixed.either, grown.either)]


def sound(seeds: int) -> Iterator[list[str]]:
    """Each formula is run at scales of 1e-30 and 1e30 too; the worst of the three is given."""
    yield ["Sound problem", "Covers", "Flagged", "The same, under a tolerance"]
    for case in problems.sound():
        forms = [case]
        if "expr" in case.spec.get("integrand", {}):
            forms += [problems.scaled(case, factor) for factor in (1e-30, 1e30)]
        fixed = [shares(form, seeds) for form in forms]
        grown = shares(case, seeds, **tolerance(case))
        flagged = max(each.flagged for each in fixed)
        yield [_name(case), *_cells(fixed[0].covered, flagged, grown.flagged)]


def robust(seeds: int) -> Iterator[list[str]]:
    """These differ by a percent or two, so they get ten times the seeds, at N = 1,024."""
    yield ["Problem", "`student`", "With a tolerance", "`robust`", "With a tolerance"]
    for case in (
        problems.option("call, one step", spot=50, strike=50, rate=0.1, volatility=0.3),
        problems.integral("exp(Z)", "exp(x1)", math.exp(0.5), inputs="norm"),
        problems.integral("x^-1/3", "x1^(-1/3)", 1.5),
        problems.integral("x^-0.5", "x1^-0.5", 2),
    ):
        runs = (
            shares(case, 10 * seeds, interval=interval, **stop).covered
            for interval in ("student", "robust")
            for stop in ({"N": 1024}, tolerance(case))
        )
        yield [case.name, *_cells(*runs)]


PARTS = {"hard": hard, "sound": sound, "robust": robust}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    for name in arguments.parts or PARTS:
        rows = []
        for row in PARTS[name](arguments.seeds):
            print(*row, sep="  ", flush=True)
            rows.append(row)
        if arguments.write:
            pages.fill(pages.beside(__file__), name, pages.table(rows[0], rows[1:]))


if __name__ == "__main__":
    main()
