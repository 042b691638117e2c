"""How often a verdict is wrong: a clear winner among equals, or a rate that excludes the truth.

    python -m experiments.verdicts [SEEDS]

Each case is run with 200 seeds by default, which takes a few minutes on one core. The tables are
printed, and with 200 seeds also written to verdicts.md beside this file.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import qmcx
from experiments.pages import table
from qmcx.results.model import Run
from qmcx.views.contests import grouped
from qmcx.views.methods import Methods
from qmcx.views.rates import convergences
from qmcx.views.winners import CLEAR, Outcome, outcomes

Spec = dict[str, Any]

SEEDS = 200
REFERENCE_REPLICATES = 2000  # these give the true rate to about 0.01
SIZES = [256, 1024, 4096]
CALL = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.25, "maturity": 1}
ASIAN = {"option": CALL | {"type": "asian", "steps": 8}, "construction": "pca"}
# A linear and a nested scramble of one net have equal variances: Matoušek (1998), "On the
# L2-discrepancy for anchored boxes". In one dimension, so has jittered sampling.
SCRAMBLES = {"sampler": ["sobol", "sobol:owen"], "N": 4096}
GENERATORS = {"sampler": ["mc", "mc:mt19937"], "N": 256}


def _on(name: str, dimension: int | None = None) -> Spec:
    return {"integrand": name} | ({"dimension": dimension} if dimension else {})


EQUAL = {
    "exp, two scrambles, N=16384": _on("exp") | SCRAMBLES | {"N": 16384},
    "exp, two scrambles, N=256": _on("exp") | SCRAMBLES | {"N": 256},
    "exp, two scrambles, m=8": _on("exp") | SCRAMBLES | {"m": 8},
    "exp, two scrambles, to a tolerance": _on("exp")
    | {"sampler": SCRAMBLES["sampler"], "tolerance": {"abs": 1e-7}},
    "exp, sobol and bfs": _on("exp") | SCRAMBLES | {"sampler": ["sobol", "bfs"]},
    "exp, two linear scrambles": _on("exp") | SCRAMBLES | {"sampler": ["sobol", "niederreiter"]},
    "exp, medians of two linear scrambles": _on("exp")
    | {"sampler": ["sobol", "niederreiter"], "N": 1024, "estimator": "median"},
    "circle, two scrambles": _on("circle") | SCRAMBLES,
    "Gaussian in d=2, two scrambles": _on("genz_gaussian", 2) | SCRAMBLES,
    "product peak in d=5, two scrambles": _on("genz_product_peak", 5) | SCRAMBLES,
    "Ishigami, two scrambles": _on("ishigami") | SCRAMBLES,
    "Asian with a control, two scrambles": ASIAN | SCRAMBLES | {"N": 1024, "estimator": "control"},
    "exp, two generators": _on("exp") | GENERATORS,
    "exp, two generators, m=4": _on("exp") | GENERATORS | {"m": 4},
    "exp, two generators, medians": _on("exp") | GENERATORS | {"estimator": "median"},
    "exp, two generators, to a tolerance": _on("exp")
    | {"sampler": GENERATORS["sampler"], "tolerance": {"abs": 2.7e-3}},
    "20 strikes, two generators": {"option": CALL | {"strike": list(range(90, 110))}} | GENERATORS,
}
# The method that is truly the best, and the spec.
UNEQUAL = {
    "exp, sobol and mc": ("sobol", _on("exp") | {"sampler": ["sobol", "mc"], "N": 1024}),
    "exp, sobol and halton": ("sobol", _on("exp") | {"sampler": ["sobol", "halton"], "N": 1024}),
    "exp, bfs and halton": ("bfs", _on("exp") | {"sampler": ["bfs", "halton"], "N": 1000}),
    "wing weight, sobol and lhs": (
        "sobol",
        _on("wing_weight") | {"sampler": ["sobol", "lhs"], "N": 1024},
    ),
    "Asian, pca and sequential": (
        "sobol + pca",
        ASIAN | {"construction": ["pca", "sequential"], "N": 1024},
    ),
    "call, lhs and mc": (
        "lhs",
        {"option": CALL | {"steps": 2}, "construction": "sequential"}
        | {"sampler": ["lhs", "mc"], "N": 256},
    ),
}
RATES: dict[str, Spec] = {
    "exp, sobol": _on("exp") | {"sampler": "sobol", "N": [*SIZES, 16384]},
    "exp, sobol:owen": _on("exp") | {"sampler": "sobol:owen"},
    "exp, mc": _on("exp") | {"sampler": "mc"},
    "exp, halton": _on("exp") | {"sampler": "halton"},
    "circle, sobol": _on("circle") | {"sampler": "sobol"},
    "nested root, sobol": _on("nested_root") | {"sampler": "sobol"},
    "Gaussian in d=2, sobol": _on("genz_gaussian", 2) | {"sampler": "sobol"},
    "product peak in d=5, sobol": _on("genz_product_peak", 5) | {"sampler": "sobol"},
    "Ishigami, sobol": _on("ishigami") | {"sampler": "sobol"},
    "Keister in d=5, lattice": _on("keister", 5) | {"sampler": "lattice"},
    "Asian, sobol": ASIAN | {"sampler": "sobol"},
}

# These cases played no part in choosing the rules.
HELD_OUT_EQUAL = {
    "x^3 cos x, two scrambles": {"integrand": {"expr": "x^3 * cos(x)"}} | SCRAMBLES,
    "borehole, two scrambles, m=12": _on("borehole") | SCRAMBLES | {"N": 512, "m": 12},
    "a far digital, two generators": {"option": CALL | {"type": "digital", "strike": 170}}
    | GENERATORS,
}
HELD_OUT_UNEQUAL = {
    "borehole, sobol and mc": ("sobol", _on("borehole") | {"sampler": ["sobol", "mc"], "N": 512}),
    "a periodic product, lattice and halton": (
        "lattice",
        {"integrand": {"expr": "prod(1 + sin(2 * pi * x) / 2)", "dimension": 3}}
        | {"sampler": ["lattice", "halton"], "N": 1024},
    ),
    "a disc, sobol and lhs": (
        "sobol",
        {"integrand": {"expr": "x1^2 + x2^2 < 0.8"}, "sampler": ["sobol", "lhs"], "N": 4096},
    ),
}
HELD_OUT_RATES: dict[str, Spec] = {
    "log(1 + x1 x2), sobol": {"integrand": {"expr": "log(1 + x1 * x2)"}, "sampler": "sobol"},
    "a disc, sobol": {"integrand": {"expr": "x1^2 + x2^2 < 0.8"}, "sampler": "sobol"},
    "borehole, kronecker:tent": _on("borehole") | {"sampler": "kronecker:tent"},
}


def _run(spec: Spec) -> Run:
    return qmcx.run(spec, workers=1)._run


def by_seed(spec: Spec, seeds: int) -> list[Run]:
    """Return the runs of `spec` with each of so many `seeds`."""
    run = _run(spec | {"seed": list(range(seeds))})
    return [replace(run, entries=entries) for entries in grouped(run.entries, ["seed"])]


def _is_clear(outcome: Outcome) -> bool:
    return outcome.sureness.startswith(CLEAR) or "clearly" in outcome.sentence


def clear_winners(spec: Spec, seeds: int) -> list[str | None]:
    """Return the winner for each seed with which `spec` gets a clear verdict."""
    found = (outcome for run in by_seed(spec, seeds) for outcome in outcomes(run))
    return [outcome.winner for outcome in found if _is_clear(outcome)]


def true_rate(spec: Spec) -> float:
    """Return the slope of the true sds, from many replicates of a sampler of equal variance."""
    sampler = spec["sampler"] + ":owen" * (spec["sampler"] in ("sobol", "niederreiter"))
    rows = _run(spec | {"sampler": sampler, "m": REFERENCE_REPLICATES, "seed": 10**6}).rows
    return float(np.polyfit(np.log(spec["N"]), np.log([row["sd"] for row in rows]), 1)[0])


def rates_that_hold(spec: Spec, seeds: int, truth: float) -> list[bool]:
    """Return, for each seed with which `spec` gets a rate, whether its margin holds `truth`."""
    rates = (each.rate for run in by_seed(spec, seeds) for each in convergences(Methods(run)))
    return [abs(rate.slope - truth) <= (rate.margin or 0) for rate in rates if rate]


def _equal_rows(cases: dict[str, Spec], seeds: int) -> Iterator[list[str]]:
    for name, spec in cases.items():
        yield [name, f"{len(clear_winners(spec, seeds)) / seeds:.1%}"]


def _unequal_rows(cases: dict[str, tuple[str, Spec]], seeds: int) -> Iterator[list[str]]:
    for name, (best, spec) in cases.items():
        winners = clear_winners(spec, seeds)
        found = winners.count(best)
        yield [name, f"{found / seeds:.1%}", f"{(len(winners) - found) / seeds:.1%}"]


def _rate_rows(cases: dict[str, Spec], seeds: int) -> Iterator[list[str]]:
    for name, spec in cases.items():
        truth = true_rate({"N": SIZES} | spec)
        held = rates_that_hold({"N": SIZES} | spec, seeds, truth)
        yield [name, f"{truth:.2f}", str(len(held)), f"{np.mean(held):.1%}" if held else ""]


def _sections(seeds: int) -> Iterator[str]:
    yield f"# Verdicts over {seeds} seeds\n\nWritten by `python -m experiments.verdicts`."
    for title, equal, unequal, rates in [
        ("The tuning set", EQUAL, UNEQUAL, RATES),
        ("The held-out set", HELD_OUT_EQUAL, HELD_OUT_UNEQUAL, HELD_OUT_RATES),
    ]:
        yield f"## {title}"
        yield table(["Equal variances", "Clear winner"], _equal_rows(equal, seeds))
        headings = ["Unequal variances", "Clear and right", "Clear and wrong"]
        yield table(headings, _unequal_rows(unequal, seeds))
        headings = ["Rates", "True rate", "Seeds with a rate", "Margin holds the truth"]
        yield table(headings, _rate_rows(rates, seeds))


def main() -> None:
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    seeds, sections = int(sys.argv[1]) if len(sys.argv) > 1 else SEEDS, []
    for section in _sections(seeds):
        print(section, end="\n\n", flush=True)
        sections.append(section)
    if seeds == SEEDS:
        Path(__file__).with_suffix(".md").write_text("\n\n".join(sections) + "\n", "utf-8")


if __name__ == "__main__":
    main()
