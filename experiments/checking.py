"""How often `--within 4` fails a sound change of seed, and how often it catches a real change.

    python -m experiments.checking [--write]

Each figure is over 200 pairs of runs with independent seeds. A shift is in standard errors of the
difference. An sd is multiplied by spreading the replicates further from the true value.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import qmcx
from experiments.pages import table
from experiments.verdicts import by_seed
from qmcx.results.changes import Changes, Limits
from qmcx.results.model import Entry, Run

Spec = dict[str, Any]

PAIRS = 200
CALL = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.25, "maturity": 1}
KEISTER = {"integrand": "keister", "dimension": 5, "N": 256}
SOUND: dict[str, Spec] = {
    "Keister, d=5": KEISTER,
    "the same, `sobol:owen`": KEISTER | {"sampler": "sobol:owen"},
    "Keister, m=8": KEISTER | {"m": 8},
    "Keister, m=4": KEISTER | {"m": 4},
    "a call, whose replicates are skewed": {"option": CALL, "N": 256},
    "the same call, m=8": {"option": CALL, "N": 256, "m": 8},
    "exp, whose replicates have rare large errors": {"integrand": "exp", "N": 256},
}
# Each dimension has its own random numbers, so the 100 rows are independent.
TABLE = {"integrand": "paraboloid", "dimension": "2..101", "N": 64}


def _changed(entry: Entry, centre: float, shift: float, factor: float) -> Entry:
    """Return `entry` with its errors about `centre` multiplied by `factor`, and then shifted."""
    row = entry.row | {column: entry.row[column] * factor for column in ("sd", "se")}
    row["vrf"] /= factor**2
    row["estimate"] = centre + factor * (row["estimate"] - centre) + shift
    return replace(entry, row=row, estimates=centre + factor * (entry.estimates - centre) + shift)


def _pairs(runs: list[Run], shift: float, factor: float) -> Iterator[tuple[Run, Run]]:
    firsts = [run.rows[0] for run in runs]
    centre = float(np.mean([row["estimate"] for row in firsts]))
    noise = math.sqrt(2 * np.mean([row["se"] ** 2 for row in firsts]))
    for old, new in zip(runs[::2], runs[1::2], strict=True):
        first = _changed(new.entries[0], centre, shift * noise, factor)
        yield old, replace(new, entries=[first, *new.entries[1:]])


def failing_share(
    runs: list[Run], shift: float = 0, factor: float = 1, sd_ratio: float | None = None
) -> float:
    """Return the share of pairs of `runs` that fail, once a row is shifted or made noisier."""
    limits = Limits(within=4, sd_ratio=sd_ratio)
    return float(np.mean([not Changes(*p, limits).agree for p in _pairs(runs, shift, factor)]))


def main() -> None:
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    changes: dict[str, dict[str, float]] = {
        "New seed": {},
        "New seed, `--sd-ratio 1`": {"sd_ratio": 1},
        "Shift of 8 se": {"shift": 8},
        "Doubled sd, `--sd-ratio 1`": {"factor": 2, "sd_ratio": 1},
        "Ten times the sd, `--sd-ratio 2`": {"factor": 10, "sd_ratio": 2},
    }
    rows = []
    for name, spec in (SOUND | {"a table of 100 rows, of which one changes": TABLE}).items():
        runs = by_seed(spec, 2 * PAIRS)
        rows.append([name, *(f"{failing_share(runs, **each):.1%}" for each in changes.values())])
    page = f"# How often `--within 4` fails\n\n{table(['Problem', *changes], rows)}\n"
    print(page)
    if "--write" in sys.argv:
        Path(__file__).with_suffix(".md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
