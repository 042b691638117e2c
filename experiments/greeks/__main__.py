"""How often each Greek's 95% interval covers its true value, at the default N and m.

Heston's calls take seconds each, so they run once and give their errors in standard errors. With
--write, the tables go into README.md here.
"""

import argparse
import math
import warnings
from collections.abc import Iterator
from typing import Any

import qmcx
from experiments import pages
from experiments.greeks.reference import BLACK_SCHOLES, HESTON, NAMES, Case

# How nearly qmcx's own exact value must agree with a reference, of which some have six decimals.
RELATIVE, ABSOLUTE = 1e-4, 5e-7


def _truth(case: Case, row: dict[str, Any]) -> float:
    listed, exact = case.greeks.get(row["statistic"]), row["exact"]
    if listed and exact and not math.isclose(exact, listed, rel_tol=RELATIVE, abs_tol=ABSOLUTE):
        raise SystemExit(f"{case.name}: the exact {row['statistic']} is {exact}, not {listed}")
    return float(exact or listed or "nan")


def coverage(seeds: int, interval: str | None) -> Iterator[list[str]]:
    for case in BLACK_SCHOLES:
        spec: dict[str, Any] = {"option": case.asked, "seed": list(range(seeds))}
        if interval:
            spec["interval"] = interval
        rows, cells = qmcx.run(spec, workers=1).rows, []
        for name in ("price", *NAMES):
            own = [row for row in rows if row["statistic"] == name]
            if not own or (name not in case.greeks and own[0]["exact"] is None):
                cells.append("")
                continue
            covered = sum(row["ci_low"] <= _truth(case, row) <= row["ci_high"] for row in own)
            cells.append(f"{covered / seeds:.1%}")
        flagged = sum((row["note"] or "").startswith("unreliable") for row in rows)
        print(case.name, *cells, flagged, sep="  ", flush=True)
        yield [case.name, *cells, str(flagged)]


def errors() -> Iterator[list[str]]:
    for case in HESTON:
        _, *rows = qmcx.run({"option": case.asked}, workers=1).rows
        scores = ((row["estimate"] - _truth(case, row)) / row["se"] for row in rows)
        yield [case.name, *(f"{score:+.1f}" for score in scores)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--interval", choices=("student", "robust"))
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    headings = ["Option", "price", *NAMES, "Unreliable rows"]
    tables = {
        "coverage": (headings, coverage(arguments.seeds, arguments.interval)),
        "heston": (["Heston call", *NAMES[:3]], errors()),
    }
    for name, table in tables.items():
        print(text := pages.table(*table), end="\n\n", flush=True)
        if arguments.write:
            pages.fill(pages.beside(__file__), name, text)


if __name__ == "__main__":
    main()
