"""Awalee, "Adaptive stratified sampling": variances, times, and the price against beta."""

import time
from typing import Any

import numpy as np
import yaml
from matplotlib.figure import Figure
from scipy import stats

import qmcx
from experiments.benchmarks.timing import hardware
from experiments.pages import table
from experiments.papers.shared import CONFIGS, Parts, picture, rows_by
from qmcx.views.numbers import short, supported
from qmcx.views.style import PALETTE

# The published price and variance, by estimator and beta, and the published seconds.
PUBLISHED = {("mean", None): (3.40284, 14.9593), ("adaptive", 0.78): (3.40248, 14.9485)}
SECONDS = {"mean": 0.676, "adaptive": 1.302}
POINTS, REPLICATES, TIMINGS = 10**6, 32, 5
BETAS = np.linspace(0.25, 0.95, 29).round(3)  # the paper's range
OPTIMAL_VARIANCE = 0.2643  # times N, under Neyman's allocation with the strata's true sds


def _run(**keys: Any) -> qmcx.Results:
    """Run the bundled config at the paper's N, with `keys` changed."""
    spec = yaml.safe_load((CONFIGS / "adaptive_call.yaml").read_text("utf-8"))
    return qmcx.run(spec | {"N": POINTS, "m": REPLICATES} | keys, workers=1)


def _variances() -> str:
    lines = []
    for key, row in rows_by("adaptive_call", "estimator", "beta").items():
        scaled = row["N"] * row["sd"] ** 2
        price, variance = (f" ({x})" for x in PUBLISHED[key]) if key in PUBLISHED else ("", "")
        estimate, payoff = supported(row["estimate"], row["se"]), f"{scaled * row['vrf']:.3f}"
        lines.append([key[0], key[1] or "", estimate + price, payoff + variance, short(scaled)])
    return table(
        ["Estimator", "β", "Price", "Payoff's variance", "N × estimator's variance"], lines
    )


def _times() -> str:
    """Compare the CPU time of a million points, and the time that an equal error would take."""
    seconds: dict[str, list[float]] = {name: [] for name in SECONDS}
    variances: dict[str, list[float]] = {name: [] for name in SECONDS}
    for seed in range(TIMINGS):
        for name in SECONDS:
            started = time.process_time()
            (row,) = _run(estimator=name, seed=seed).rows
            seconds[name].append((time.process_time() - started) / REPLICATES)
            variances[name].append(row["sd"] ** 2)
    best = {name: min(times) for name, times in seconds.items()}
    work = {name: best[name] * np.mean(variances[name]) for name in SECONDS}
    lines = (
        [
            name,
            f"{1000 * best[name]:.1f} ({1000 * theirs:,.0f})",
            f"{best[name] / best['mean']:.2f} ({theirs / SECONDS['mean']:.2f})",
            short(work[name] / work["mean"], 2),
        ]
        for name, theirs in SECONDS.items()
    )
    headings = ["Estimator", "ms for 10^6 points", "Relative time", "The same, for an equal error"]
    return f"{table(headings, lines)}\n\nCPU time, the best of {TIMINGS}, on {hardware()}."


def _prices() -> str:
    """Plot one run at each beta, as the paper does, beside what the replicates show."""
    runs = [
        _run(estimator={"name": "adaptive", "beta": float(beta)}, seed=seed)
        for seed, beta in enumerate(BETAS)
    ]
    exact = runs[0].rows[0]["exact"]
    prices = np.array([run.replicates[0] for run in runs])  # by beta, then replicate
    sds = prices.std(axis=1, ddof=1)
    figure = Figure(figsize=(8.5, 3.2))
    left, right = figure.subplots(1, 2)
    band = exact - 2 * sds, exact + 2 * sds
    left.fill_between(BETAS, *band, color=PALETTE[0], alpha=0.3, linewidth=0, label="±2 sd")
    left.axhline(exact, color="black", linewidth=0.9, label="exact")
    left.plot(BETAS, prices[:, 0], "o-", color=PALETTE[1], linewidth=0.9, label="one run")
    left.set(xlabel="β", ylabel="price")
    left.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    variances, df = POINTS * sds**2, REPLICATES - 1
    reach = np.abs(df / stats.chi2.ppf([0.975, 0.025], df) - 1)[:, None] * variances
    right.errorbar(BETAS, variances, reach, fmt="o", color=PALETTE[5], lw=0.7, label="95% interval")
    right.axhline(OPTIMAL_VARIANCE, color="black", linewidth=0.9, label="optimal allocation")
    right.set(xlabel="β", ylabel="N × estimator's variance", ylim=(0, None))
    right.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    winners = BETAS[np.abs(prices - exact).argmin(axis=0)]
    return (
        f"{picture(figure, 'awalee-beta', 'The price and its variance against beta')}\n\n"
        f"Repeating the paper's choice {REPLICATES} times, the β whose one run is nearest the "
        f"exact price takes {len(set(winners))} different values, from {winners.min():g} to "
        f"{winners.max():g}."
    )


PARTS: Parts = {"adaptive": _variances, "adaptive-beta": _prices, "adaptive-times": _times}
