"""How good `method: auto` is: its sd against the default's and the best candidate's, and coverage.

With --write, the tables go into choosing.md. It takes about half an hour of one core.
"""

import argparse
import math
import statistics
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

from scipy import integrate, special, stats

import qmcx
from experiments import pages
from experiments.trust import problems
from experiments.trust.problems import Case, catalogued, integral, option
from qmcx.results.model import Entry
from qmcx.runner import Listener, execute
from qmcx.spec import load_spec

N = 4096
SD_SEEDS = 3  # an sd is the root mean square over this many runs
NEGLIGIBLE_ERROR = 1e-13  # a relative error below this counts as none
CANDIDATES = {
    "smoothing": ("none", "conditional"),
    "importance": ("none", "shift", "adaptive"),
    "construction": (None, "pca", "gradient"),
    "estimator": ("mean", "control"),
}
SAMPLERS = ("sobol:order2", "sobol:order3", "lattice:embedded", "lattice:embedded_tent")


def _tuning_set() -> list[Case]:
    lookback = {"type": "lookback", "steps": 1, "strike": 110}
    best_of = {"type": "basket", "assets": 2, "combine": "max", "correlation": 0.5}
    merton = {"name": "merton", "intensity": 1, "jump_mean": -0.1, "jump_sd": 0.15}
    return [
        *problems.sound(),
        catalogued("paraboloid", 15),
        catalogued("cube_distance", 6),
        catalogued("genz_product_peak", 3, a=5),
        catalogued("genz_continuous", 5),
        catalogued("keister", 12),
        option("lookback, one date", **lookback),
        option("best of two", **best_of),
        option("Merton call", model=merton),
    ]


def _held_out_set() -> list[Case]:
    """Return the problems that played no part in tuning the rules."""
    walk = math.comb(16, 8) / 4**8  # Sparre Andersen's chance that 8 partial sums are all positive
    gamma = {"name": "variance_gamma", "nu": 0.2, "theta": -0.14}
    exchange = {"assets": [{"weight": 1}, {"weight": -1, "volatility": 0.3}], "strike": 0}
    watched = {"type": "barrier", "knock": "up_out", "barrier": 130, "monitoring": "continuous"}
    return [
        integral("1 / (1 + xy)", "1 / (1 + x1 * x2)", math.pi**2 / 12, 2),
        integral("1 / (1 - xyz)", "1 / (1 - prod(x))", special.zeta(3), 3),
        integral("x^x", "x1^x1", integrate.quad(lambda x: x**x, 0, 1, epsabs=1e-14)[0]),
        integral("exp Σ cos 2πx, d=4", "exp(sum(cos(2 * pi * x)))", special.i0(1) ** 4, 4),
        integral("Π (1 + (x - ½) / j), d=40", "prod(1 + (x - 0.5) / j)", 1, 40),
        integral("the range of 7 uniforms", "max(x) - min(x)", 0.75, 7),
        integral("the simplex, d=5", "sum(x) < 1", 1 / 120, 5),
        integral("x y under y < x", "x * y", 1 / 8, 2, bounds={"x": [0, 1], "y": [0, "x"]}),
        integral("sech x on the line", "1 / cosh(x1)", math.pi, bounds=["-inf", "inf"]),
        integral("‖Z‖, d=9", "norm(x)", stats.chi(9).mean(), 9, inputs="norm"),
        integral("cos(ΣZ / 4), d=16", "cos(sum(x) / 4)", math.exp(-0.5), 16, inputs="norm"),
        integral("a walk stays positive, d=8", "all(cumsum(x) > 0)", walk, 8, inputs="norm"),
        integral("P(‖Z‖² > 25), d=6", "sum(x^2) > 25", stats.chi2(6).sf(25), 6, inputs="norm"),
        integral(
            "log Σ gamma(2), d=3",
            "log(sum(x))",
            special.digamma(6),
            3,
            inputs={"dist": "gamma", "a": 2},
        ),
        catalogued("genz_gaussian", 7, a=3),
        catalogued("borehole", 8),
        option("exchange of two", type="basket", correlation=0.3, **exchange),
        option("continuous up-and-out call", **watched),
        option("variance gamma put", right="put", model=gamma),
        option(
            "floating geometric Asian", type="asian", average="geometric", steps=16, strike=None
        ),
    ]


def _entries(case: Case, seeds: int, **keys: Any) -> list[Entry]:
    given = {key: value for key, value in keys.items() if value is not None}
    spec = load_spec(case.spec | {"N": N, "seed": list(range(seeds))} | given)
    return execute(spec, Listener(), workers=1).entries


def _sd(case: Case, entries: list[Entry]) -> float:
    """Return the root mean square sd of the trusted `entries`.

    It is infinite if most are flagged, or if an sd of 0 hides a real error.
    """
    trusted = [entry.row for entry in entries if entry.reliable and entry.row["sd"] is not None]
    if 2 * len(trusted) < len(entries):
        return math.inf
    sd = math.sqrt(statistics.fmean(row["sd"] ** 2 for row in trusted))
    error = min(abs(row["estimate"] - case.value) for row in trusted) if case.value else 0.0
    if sd == 0 and error > 1e-9 * abs(case.value):
        return math.inf
    return max(sd, NEGLIGIBLE_ERROR * abs(case.value))


def best_by_hand(case: Case) -> float:
    """Return the lowest sd that any method reaches on `case`.

    Every mix of the keys is tried with `sobol`, and then every sampler, alone and with the best
    mix.
    """
    found: list[tuple[float, dict[str, Any]]] = []

    def attempt(keys: dict[str, Any]) -> None:
        try:
            found.append((_sd(case, _entries(case, 1, **keys)), keys))
        except qmcx.InputError:
            return

    for values in product(*CANDIDATES.values()):
        attempt(dict(zip(CANDIDATES, values, strict=True)))
    _, best = min(found, key=lambda pair: pair[0])
    for keys, sampler in product((best, {}), SAMPLERS):
        attempt(keys | {"sampler": sampler})
    leaders = sorted(found, key=lambda pair: pair[0])[:2]  # measured again, as luck chose them
    return min(_sd(case, _entries(case, SD_SEEDS, **keys)) for _, keys in leaders)


def _covers(case: Case, entry: Entry) -> bool:
    """Tell whether the interval holds the value, allowing for bias and the value's rounding."""
    row, slack = entry.row, entry.bias + case.rounding + NEGLIGIBLE_ERROR * abs(case.value)
    if row["estimate"] is None or not math.isfinite(case.value):
        return False
    return bool(row["ci_low"] - slack <= case.value <= row["ci_high"] + slack)


def _shares(case: Case, entries: list[Entry]) -> list[str]:
    right = sum(entry.reliable and _covers(case, entry) for entry in entries)
    flagged = sum(not entry.reliable for entry in entries)
    return [f"{100 * count / len(entries):.3g}" for count in (right, right + flagged)]


def varied(seeds: int) -> Iterator[list[str]]:
    yield ["Problem", "Default's sd / auto's", "Auto's / the best's", "Right", "Or flagged"]
    for cases, mark in ((_tuning_set(), ""), (_held_out_set(), " †")):
        for case in cases:
            entries = _entries(case, seeds, method="auto")
            auto = statistics.median(_sd(case, [entry]) for entry in entries)
            default = statistics.median(_sd(case, [entry]) for entry in _entries(case, 9))
            ratios = default / auto, auto / best_by_hand(case)
            yield [case.name + mark, *(f"{ratio:.2g}" for ratio in ratios), *_shares(case, entries)]


def hard(seeds: int) -> Iterator[list[str]]:
    yield ["Hard problem", "Right", "Or flagged"]
    for case in problems.hard():
        yield [case.name, *_shares(case, _entries(case, seeds, method="auto"))]


def gains(seeds: int) -> Iterator[list[str]]:
    """Yield the gains on options. These run at the default N, so they use only a few seeds."""
    asian: dict[str, Any] = {"type": "asian", "steps": 64}
    barrier: dict[str, Any] = {"type": "barrier", "knock": "down_out"}
    cases: dict[str, dict[str, Any]] = {
        "Asian call, 64 dates": asian,
        "The same, K = 150": asian | {"strike": 150},
        "Digital on that average": {"type": "custom", "payoff": "mean(S) > K", "steps": 64},
        "Down-and-out call, barrier 99, 5 dates": barrier | {"barrier": 99, "steps": 5},
        "Basket call, 32 assets, ρ = 0.3": {"type": "basket", "assets": 32, "correlation": 0.3},
    }
    smoothed = {"smoothing": "conditional", "construction": "pca", "estimator": "control"}
    yield ["Option", "Default", "Smoothed, `pca`, `control`", "`auto`", "Default / `auto`"]
    for name, keys in cases.items():
        spec = option(name, math.nan, **keys).spec | {"seed": list(range(min(seeds, SD_SEEDS)))}
        runs = (qmcx.run(spec | method, workers=1) for method in ({}, smoothed, {"method": "auto"}))
        sds = [statistics.median(row["sd"] for row in run.rows) for run in runs]
        yield [name, *(f"{sd:.1e}" for sd in sds), f"{float(f'{sds[0] / sds[2]:.2g}'):,.0f}"]


PARTS = {"gains": gains, "varied": varied, "hard": hard}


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
