"""How often a hard problem's interval covers or its row is flagged, and a sound one's is flagged.

With --write, the tables go into docs/statistics.md. It takes about ten minutes of one core.
"""

import argparse
import warnings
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


def _name(case: Case) -> str:
    return f"{case.name} †" if case.held_out else case.name


def hard_row(case: Case, seeds: int) -> list[str]:
    fixed, grown = shares(case, seeds), shares(case, seeds, **tolerance(case))
    return [_name(case), *(f"{x:g}" for x in (fixed.covered, fixed.either, grown.either))]


def sound_row(case: Case, seeds: int) -> list[str]:
    fixed, grown = shares(case, seeds), shares(case, seeds, **tolerance(case))
    return [_name(case), *(f"{x:g}" for x in (fixed.covered, fixed.flagged, grown.flagged))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    parts = {
        "hard": (problems.hard(), hard_row, "Covers or is flagged"),
        "sound": (problems.sound(), sound_row, "Flagged"),
    }
    for name, (cases, measure, heading) in parts.items():
        rows = []
        for case in cases:
            rows.append(measure(case, arguments.seeds))
            print(*rows[-1], sep="  ", flush=True)
        if arguments.write:
            headings = [f"{name.title()} problem", "Covers", heading, "The same, tolerance"]
            pages.fill("statistics.md", name, pages.table(headings, rows))


if __name__ == "__main__":
    main()
