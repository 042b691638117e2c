"""How new cases of each kind of silent error fare. None of them was used to choose a rule.

    python -m experiments.held_out [--write]

A run is right if its interval, widened by its stated bias, holds the true value.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scipy import integrate, stats

import qmcx
from experiments.pages import table
from qmcx.results.model import Status

Spec = dict[str, Any]

SEEDS = 40
MARKET = {"spot": 100, "rate": 0.03, "volatility": 0.3, "maturity": 1}
normal = stats.norm


def _on(expr: str, **keys: Any) -> Spec:
    return {"integrand": {"expr": expr, **keys}}


def _state(start: float, drift: str, diffusion: str | float, maturity: float) -> Spec:
    model = {"name": "sde", "start": start, "drift": drift, "diffusion": diffusion}
    return {"option": {"type": "custom", "payoff": "S[-1]", "maturity": maturity, "model": model}}


def _two_dates_gamma() -> float:
    """Return the gamma of a bond that dies if the price is under 98.5 in two days."""
    sd = 0.3 * math.sqrt(2 / 365)
    d = (math.log(100 / 98.5) + (0.03 - 0.045) * 2 / 365) / sd
    return float(-math.exp(-0.03) * normal.pdf(d) * (d + sd) / (100 * sd) ** 2)


def _lattice_of_regions() -> float:
    """Return the chance that cos(3 x) + cos(3 y) > 1.99, for standard normals x and y."""
    centres, reach = [2 * math.pi * k / 3 for k in range(-3, 4)], math.acos(0.99) / 3

    def slice_at(x: float) -> float:
        half = math.acos(min(1.99 - math.cos(3 * x), 1)) / 3
        inside = sum(normal.cdf(c + half) - normal.cdf(c - half) for c in centres)
        return float(inside * sum(normal.pdf(c + x) for c in centres))

    return float(integrate.quad(slice_at, -reach, reach)[0])


def _rare_rise() -> tuple[Spec, float]:
    """Return a digital that only a rare jump can reach, and its value by Merton's series."""
    jumps = {"name": "merton", "intensity": 0.001, "jump_mean": 0.7, "jump_sd": 0.05}
    terms = {"type": "custom", "payoff": "S[-1] + 1e3 * (S[-1] > 180)", "maturity": 0.02}
    drift = (0.03 - 0.045 - 0.001 * math.expm1(0.7 + 0.05**2 / 2)) * 0.02
    chance = sum(
        stats.poisson.pmf(k, 2e-5)
        * normal.sf(math.log(1.8), drift + 0.7 * k, (0.0018 + k / 400) ** 0.5)
        for k in range(4)
    )
    option = MARKET | terms | {"model": jumps}
    return {"option": option, "tolerance": {"abs": 0.01}}, 100 + 1e3 * math.exp(-6e-4) * chance


def _numbers() -> Iterator[tuple[str, str, Spec, float]]:
    yield (
        "Bias",
        "the sd of a fast Ornstein-Uhlenbeck process, to 1%",
        _state(0, "-3 * S", 1, 2) | {"statistics": "sd", "tolerance": {"rel": 0.01}},
        math.sqrt(-math.expm1(-12) / 6),
    )
    yield (
        "Bias",
        "the 5% quantile of a lognormal `sde`",
        _state(1, "0 * S", "0.5 * S", 3) | {"statistics": "quantile:0.05", "N": 1024},
        math.exp(-0.375 + 0.5 * math.sqrt(3) * normal.ppf(0.05)),
    )
    bond = {"type": "custom", "payoff": "S[0] > 98.5", "fixings": ["2D", 1], "greeks": "gamma"}
    yield (
        "Bias",
        "a bumped gamma, two days before a test",
        {"option": MARKET | bond, "differentiation": "bump", "N": 2048},
        _two_dates_gamma(),
    )
    yield "Declared", "a rare upward jump, to ±0.01", *_rare_rise()
    yield (
        "Declared",
        "a penalty past 4.4 sds of a sum, to 1%",
        _on("1 + x1^2 + 2e4 * (x1 + x2 + x3 > 4.4 * sqrt(3))", inputs="normal")
        | {"tolerance": {"rel": 0.01}},
        2 + 2e4 * normal.sf(4.4),
    )
    yield (
        "Declared",
        "many small regions of failure, by `auto`",
        _on("cos(3 * x1) + cos(3 * x2) > 1.99", inputs="normal") | {"method": "auto", "N": 1024},
        _lattice_of_regions(),
    )


PUT = MARKET | {"right": "put", "strike": 100}
# What the writer typed, and the spec that they meant.
INPUTS: dict[str, tuple[Spec, Spec]] = {
    "fixings at `26W` and `18M`": (
        {"option": PUT | {"type": "asian", "maturity": "18M", "fixings": ["26W", "18M"]}},
        {"option": PUT | {"type": "asian", "maturity": 1.5, "fixings": [182 / 365, 1.5]}},
    ),
    "an input `E`, written `e` in the formula": (
        _on("F / e", inputs={"F": "uniform", "E": {"dist": "uniform", "low": 190, "high": 210}}),
        _on("F / E", inputs={"F": "uniform", "E": {"dist": "uniform", "low": 190, "high": 210}}),
    ),
    "a lookback's `extreme: 110%`": (
        {"option": MARKET | {"type": "lookback", "steps": 4, "right": "put", "extreme": "110%"}},
        {"option": MARKET | {"type": "lookback", "steps": 4, "right": "put", "extreme": 110}},
    ),
}


def _number_rows() -> Iterator[list[str]]:
    for kind, name, spec, truth in _numbers():
        right = flagged = 0
        for seed in range(SEEDS):
            entry = qmcx.run(spec | {"seed": seed}, workers=1)._run.entries[-1]
            if not entry.reliable or entry.status is not Status.DONE:
                flagged += 1
            else:
                right += (
                    entry.row["ci_low"] - entry.bias <= truth <= entry.row["ci_high"] + entry.bias
                )
        print(row := [kind, name, *map(str, (right, flagged, SEEDS - right - flagged))], flush=True)
        yield row


def _reading(typed: Spec, meant: Spec) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            (row,) = qmcx.run(typed).rows
        except qmcx.SpecError:
            return "refused"
    if math.isclose(row["estimate"], qmcx.run(meant).rows[0]["estimate"], rel_tol=1e-9):
        return "read as meant"
    return "warned of" if caught else "**misread in silence**"


def main() -> None:
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    headings = ["Kind", "Case", "Right", "Flagged or unmet", "Misses without a flag"]
    parts = [
        f"# Held-out cases\n\nWritten by `python -m experiments.held_out`, from {SEEDS} seeds.",
        table(headings, _number_rows()),
        table(["Input", "Outcome"], ([name, _reading(*pair)] for name, pair in INPUTS.items())),
    ]
    print(page := "\n\n".join(parts) + "\n")
    if "--write" in sys.argv:
        Path(__file__).with_suffix(".md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
