"""The performance profile, which compares methods over many problems in one figure.

Each method's line gives the share of the problems on which it is within a factor of the best:
Dolan and Moré (2002), "Benchmarking optimization software with performance profiles".
"""

import math
from collections import Counter

import numpy as np
from matplotlib.figure import Figure

from qmcx.results.model import Entry, Run
from qmcx.views.contests import has_tolerance
from qmcx.views.methods import Methods
from qmcx.views.races import Contest, contest_groups
from qmcx.views.style import LEGEND_LINE, StandaloneFigure, line_style, literal

LEAST_PROBLEMS, MOST_METHODS = 5, 12
WIDEST_FACTOR = 1e6


def _score(contest: Contest, entry: Entry) -> float:
    """Return what `entry` is ranked by. An sd that may be far too low counts at its ceiling."""
    if not contest.ranks(entry):
        return math.inf
    if contest.by_cost or contest.trusts(entry):
        return contest.score(entry)
    return contest.sd(entry).ceiling


def ratios(run: Run) -> dict[str, list[float]]:
    """Return each method's score over the best, for each problem at the largest N.

    A method that failed, or cannot be ranked, has an infinite ratio. The result is empty if the
    run has too few problems or too many methods for a profile.
    """
    methods = Methods(run)
    contests = [c for group in contest_groups(run) for c in group.contests if c.order]
    names = dict.fromkeys(methods.name(entry) for contest in contests for entry in contest.entries)
    if len(contests) < LEAST_PROBLEMS or not 1 < len(names) <= MOST_METHODS:
        return {}
    found: dict[str, list[float]] = {name: [] for name in names}
    for contest in contests:
        scores = {methods.name(entry): _score(contest, entry) for entry in contest.entries}
        best = min(scores.values())
        for name, own in found.items():
            score = scores.get(name, math.inf)
            own.append(1.0 if score == best else score / best if best else math.inf)
    return found


def draw(run: Run, found: dict[str, list[float]]) -> Figure:
    figure = StandaloneFigure(3.2 + LEGEND_LINE * math.ceil(len(found) / 2))
    axes, colours = figure.subplots(), Counter[str]()
    finite = [ratio for each in found.values() for ratio in each if ratio < math.inf]
    right = min(max(1.2 * max(finite), 2), WIDEST_FACTOR)
    for name, each in found.items():
        sampler, x = name.partition(" + ")[0], np.sort(np.minimum([1, *each, right], 2 * right))
        style = line_style(sampler, colours[sampler.partition(":")[0]])
        colours[sampler.partition(":")[0]] += 1
        shares = np.searchsorted(np.sort(each), x, side="right") / len(each)
        axes.step(x, shares, where="post", label=literal(name, 30), markevery=0.15, **style)
    measure = "evaluations" if has_tolerance(run) else "sd at equal evaluations"
    axes.set(xscale="log", xlim=(1, right), ylim=(0, 1.02))
    axes.set_xlabel(f"{measure}, as a multiple of the best method's")
    axes.set_ylabel(f"share of the {len(each):,} problems")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
