"""How `importance` and `construction: gradient` do on hard problems, over many seeds.

    python -m experiments.importance [--seeds 40] [--write] [PART...]

With --write the tables go into importance.md.
"""

import argparse
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import qmcx
from experiments import pages
from experiments.hard_integrals import HEAVY_TAILS, HELD_OUT, PEAKS, RARE_EVENTS, TRAPS, Case
from qmcx.api.running import execute
from qmcx.notes.importance import TRAINED
from qmcx.spec import load_spec

METHODS = ("shift", "adaptive")


def _summary(case: Case, importance: str, seeds: int) -> list[str]:
    """Return the unflagged rows' relative error and misses, the count flagged, and the pilot's
    size.
    """
    spec = case.spec | {"importance": importance, "seed": list(range(seeds))}
    entries = execute(load_spec(spec), 1).entries
    trusted = [entry.row for entry in entries if entry.reliable]
    missed = sum(not row["ci_low"] <= case.exact <= row["ci_high"] for row in trusted)
    errors = [row["estimate"] / case.exact - 1 for row in trusted]
    error = f"{math.sqrt(np.mean(np.square(errors))):.0e}" if errors else ""
    notes = (note for entry in entries for note in entry.notes if note.code == TRAINED.code)
    pilot = max(note.figures["evaluations"] for note in notes)
    return [error, str(missed), str(seeds - len(trusted)), f"{pilot / 1000:.0f}k"]


def _table(cases: Iterable[Case], seeds: int) -> str:
    headings = ["Problem"]
    for method in METHODS:
        headings += [f"`{method}`: error", "missed", "flagged", "pilot"]
    rows = (
        [case.name, *(cell for method in METHODS for cell in _summary(case, method, seeds))]
        for case in cases
    )
    return f"{seeds} seeds each.\n\n{pages.table(headings, rows)}"


def _basket(volatilities: Iterable[float], correlation: float) -> dict[str, Any]:
    assets = [{"spot": 100, "volatility": volatility} for volatility in volatilities]
    market = {"strike": 100, "rate": 0.05, "maturity": 1, "correlation": correlation}
    return {"type": "basket", "assets": assets, **market}


def _baskets(seeds: int) -> str:
    """Compare `pca` with `gradient`. One seed with 128 replicates gives each sd to about 6%."""
    volatilities = {"all 0.2": [0.2] * 32, "0.1 to 0.4": np.linspace(0.1, 0.4, 32).tolist()}
    rows = []
    for name, each in volatilities.items():
        for correlation in (0.0, 0.1, 0.5):
            spec = {"option": _basket(each, correlation), "construction": ["pca", "gradient"]}
            pca, gradient = (row["sd"] for row in qmcx.run(spec | {"m": 128}, workers=1).rows)
            rows.append(
                [name, correlation, f"{pca:.1e}", f"{gradient:.1e}", f"{pca / gradient:.1f}"]
            )
    return pages.table(["Volatilities", "Correlation", "sd, `pca`", "`gradient`", "Ratio"], rows)


PARTS: dict[str, Callable[[int], str]] = {
    "peaks": lambda seeds: _table((*PEAKS, *HEAVY_TAILS), seeds),
    "events": lambda seeds: _table(RARE_EVENTS, seeds),
    "traps": lambda seeds: _table(TRAPS, seeds),
    "held-out": lambda seeds: _table(HELD_OUT, seeds),
    "baskets": _baskets,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.parts or PARTS:
        text = PARTS[name](arguments.seeds)
        print(text, end="\n\n", flush=True)
        if arguments.write:
            pages.fill(pages.beside(__file__), name, text)


if __name__ == "__main__":
    main()
