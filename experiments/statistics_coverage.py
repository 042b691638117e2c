"""How often the 95% intervals of the statistics beyond the mean hold the exact value.

Every run is at the defaults. With --write, the table goes into statistics_coverage.md.
"""

import argparse
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from scipy import stats

import qmcx
from experiments import pages

Spec = dict[str, Any]


def _of_lognormal(sigma: float, p: float) -> dict[str, float]:
    z, mean = stats.norm.ppf(p), math.exp(sigma**2 / 2)
    return {
        "sd": mean * math.sqrt(math.expm1(sigma**2)),
        f"quantile:{p}": math.exp(sigma * z),
        f"cvar:{p}": mean * stats.norm.cdf(sigma - z) / (1 - p),
    }


def _of_normal(p: float) -> dict[str, float]:
    z = stats.norm.ppf(p)
    return {
        "sd": 1,
        "quantile:0.5": 0,
        f"quantile:{p}": z,
        f"cvar:{p}": stats.norm.pdf(z) / (1 - p),
    }


def _of_gamma(shape: int, p: float) -> dict[str, float]:
    q = stats.gamma.ppf(p, shape)
    beyond = shape * stats.gamma.sf(q, shape + 1) / (1 - p)
    return {"sd": math.sqrt(shape), f"quantile:{p}": q, f"cvar:{p}": beyond}


def _of_poisson(mean: float, p: float) -> dict[str, float]:
    q = stats.poisson.ppf(p, mean)
    excess = mean * stats.poisson.sf(q - 1, mean) - q * stats.poisson.sf(q, mean)
    return {f"quantile:{p}": q, f"cvar:{p}": q + excess / (1 - p)}


def _asking(expr: str, law: Any, dimension: int, exact: dict[str, float]) -> Spec:
    integrand = {"expr": expr, "inputs": law, "exact": exact}
    return {"integrand": integrand, "dimension": dimension, "statistics": list(exact)}


COIN = {
    "expr": {"evidence": "p^7 * (1 - p)^13", "moment": "p^8 * (1 - p)^13"},
    "bounds": {"p": [0, 1]},
    "derived": {"ratio": "moment / evidence"},
    "exact": {"ratio": "4 / 11"},
}
# The mean of a standard normal, given that it is above 2, as a sum of four.
CONDITIONAL = {
    "expr": {"chance": "sum(x) > 4", "moment": "sum(x) / 2 * (sum(x) > 4)"},
    "inputs": "normal",
    "dimension": 4,
    "derived": {"ratio": "moment / chance"},
    "exact": {"ratio": stats.norm.pdf(2) / stats.norm.sf(2)},
}
G = {"name": "sobol_g", "dimension": 8, "a": [[0, 1, 4.5, 9, 99, 99, 99, 99]]}

PROBLEMS: dict[str, Spec] = {
    "a coin's posterior mean, d=1": {"integrand": COIN},
    "a normal's mean beyond 2, d=4": {"integrand": CONDITIONAL},
    "normal, d=1": _asking("x1", "normal", 1, _of_normal(0.99)),
    "exp(Z), d=1": _asking("exp(x1)", "normal", 1, _of_lognormal(1, 0.95)),
    "exp(Z), d=4": _asking("exp(sum(x) / 2)", "normal", 4, _of_lognormal(1, 0.99)),
    "a sum of 5 exponentials": _asking("sum(x)", "expon", 5, _of_gamma(5, 0.999)),
    "a sum of 3 Poisson counts": _asking(
        "sum(x)", {"dist": "poisson", "mu": 10}, 3, _of_poisson(30, 0.95)
    ),
    "Ishigami": {"integrand": "ishigami", "statistics": ["sd", "sensitivity"]},
    "Sobol's g, d=8": {"integrand": G, "statistics": ["sd", "sensitivity"]},
}


def _percent(share: float) -> str:
    return f"{100 * share:.1f}"


def _lines(name: str, spec: Spec, seeds: int, workers: int | None) -> Iterator[list[str]]:
    """A line for each statistic. All the first-order indices share one, as do the totals."""
    by_kind = defaultdict(list)
    for row in qmcx.run(spec | {"repeat": seeds}, workers=workers).rows:
        if row["exact"] is not None:
            kind, _, _ = (label := row.get("statistic") or row["output"]).partition(":")
            shares = row["coverage"], row["flagged"], 1 - row["silent_misses"]
            by_kind[kind if kind in ("first", "total") else label].append(shares)
    for kind, rows in by_kind.items():
        columns = list(zip(*rows, strict=True))
        covered, marked, sound = (_percent(sum(column) / len(rows)) for column in columns)
        if len(rows) > 1:
            sound += f" ({_percent(min(columns[-1]))} to {_percent(max(columns[-1]))})"
        yield [name, f"`{kind}`", covered, marked, sound]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    rows = []
    for name, spec in PROBLEMS.items():
        for line in _lines(name, spec, arguments.seeds, arguments.workers):
            print(*line, sep="  ", flush=True)
            rows.append(line)
    if arguments.write:
        table = pages.table(["Problem", "Statistic", "Covers", "Marked", "Either"], rows)
        error = 100 * math.sqrt(0.95 * 0.05 / arguments.seeds)
        method = (
            f"Percent of {arguments.seeds} seeds, each with a standard error of {error:.1f}. For "
            "indices it is the mean over the inputs, with the range in brackets."
        )
        pages.fill(pages.beside(__file__), "coverage", f"{table}\n\n{method}")


if __name__ == "__main__":
    main()
