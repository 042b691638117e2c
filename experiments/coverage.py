"""How often the nominal 95% interval holds the exact value, over many seeds.

With --write, the table goes into docs/statistics.md.
"""

import argparse
import warnings
from typing import Any

import qmcx
from experiments import pages

CALL = {"spot": 50, "strike": 50, "rate": 0.1, "volatility": 0.3, "maturity": 1}
ASIAN = CALL | {"type": "asian", "average": "geometric", "steps": 8}
FIXED_N, MAX_N = 1024, 2**16

# Each problem, with an absolute tolerance for `sobol` and one for `mc` that take a few doublings.
PROBLEMS: dict[str, tuple[dict[str, Any], float, float]] = {
    "smooth: `exp`, d=1": ({"integrand": "exp"}, 2e-8, 3e-3),
    "smooth: `genz_gaussian`, d=5": ({"integrand": "genz_gaussian", "dimension": 5}, 2e-6, 7e-4),
    "kinked: European call, d=1": ({"option": CALL}, 5e-4, 7e-2),
    "the same, m=128": ({"option": CALL, "m": 128}, 2.5e-4, 3.5e-2),
    "kinked: geometric Asian, d=8": ({"option": ASIAN}, 7e-4, 4e-2),
    "discontinuous: `x_ge_y`, d=2": ({"integrand": "x_ge_y"}, 7e-4, 3e-3),
    "discontinuous: digital, d=1": ({"option": CALL | {"type": "digital"}}, 4e-5, 3e-3),
    "rare: 1 in 10,000, d=4": (
        {
            "option": CALL | {"type": "digital", "strike": 161, "steps": 4},
            "construction": "sequential",
        },
        3e-5,
        3e-5,
    ),
}


def coverage(spec: dict[str, Any], seeds: int) -> str:
    rows = qmcx.run(spec | {"N": FIXED_N, "seed": list(range(seeds))}).rows
    share = sum(row["ci_low"] <= row["exact"] <= row["ci_high"] for row in rows) / seeds
    unmet = sum("not met" in (row["note"] or "") for row in rows) / seeds
    text = f"{100 * share:.1f}"
    return (f"**{text}**" if share < 0.93 else text) + f" ({unmet:.0%} unmet)" * (unmet >= 0.005)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2000)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    rows = []
    for name, (spec, fine, coarse) in PROBLEMS.items():
        rows.append([name])
        for sampler, tolerance in (("sobol", fine), ("sobol:owen", fine), ("mc", coarse)):
            for stop in ({}, {"tolerance": {"abs": tolerance, "max_N": MAX_N}}):
                rows[-1].append(coverage(spec | stop | {"sampler": sampler}, arguments.seeds))
        print(*rows[-1], sep="  ", flush=True)
    columns = [f"`{s}`{how}" for s in ("sobol", "sobol:owen", "mc") for how in ("", ", tolerance")]
    if arguments.write:
        error = 100 * (0.95 * 0.05 / arguments.seeds) ** 0.5
        method = f"Percent of {arguments.seeds:,} seeds, each with a standard error of {error:.1f}."
        pages.fill(
            "statistics.md", "coverage", f"{pages.table(['Problem', *columns], rows)}\n\n{method}"
        )


if __name__ == "__main__":
    main()
