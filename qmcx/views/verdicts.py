"""The findings under a table: efficiency in time, and rates of convergence."""

from collections import defaultdict
from statistics import median

from qmcx.results.model import Entry
from qmcx.stats.comparison import Rate, fit_rate
from qmcx.views.contests import (
    METHOD_ROLES,
    distinguishing,
    effective_sd,
    error_of,
    grouped,
    has_tolerance,
    rankable,
    settings_beside,
    varying,
)
from qmcx.views.methods import Methods
from qmcx.views.naming import labelled, some_of, words
from qmcx.views.numbers import factor
from qmcx.views.races import Contest, ContestGroup
from qmcx.views.table import Findings

MOST_EFFICIENT = 3  # methods that are named for one problem
MOST_RATES = 120
LEAST_MARGIN, ERRATIC_MARGIN = 0.01, 1.0  # of a rate: the last digit printed, and no rate at all


def _gain(entry: Entry, yardstick: Entry) -> float:
    """The ratio of two efficiencies (Hammersley and Handscomb 1964, Monte Carlo Methods)."""
    sd_ratio: float = yardstick.row["sd"] / entry.row["sd"]
    return sd_ratio * sd_ratio * yardstick.seconds / entry.seconds


def _timed(contest: Contest) -> list[Entry]:
    """In the order of the rows, so that the yardstick is not the luckiest of several."""
    ranked = (entry for entry in contest.entries if rankable(entry, contest.by_cost))
    return [entry for entry in ranked if entry.row["sd"] and effective_sd(entry) and entry.seconds]


def _efficiency_line(methods: Methods, group: ContestGroup) -> str:
    """Against plain Monte Carlo, else the default, else the first method."""
    contests = [timed for contest in group.contests if len(timed := _timed(contest)) > 1]
    if not contests:
        return ""
    candidates = [
        *filter(methods.is_plain_mc, contests[0]),
        *filter(methods.is_default, contests[0]),
    ]
    yardstick = methods.name(candidates[0] if candidates else contests[0][0])
    gains = defaultdict(list)
    for timed in contests:
        by_name = {methods.name(entry): entry for entry in timed}
        if base := by_name.pop(yardstick, None):
            for name, entry in by_name.items():
                gains[name].append(_gain(entry, base))
    ranking = sorted(gains, key=lambda name: median(gains[name]), reverse=True)
    texts = [f"{name} {factor(median(gains[name]))}" for name in ranking]
    against = f"against {yardstick}" if len(contests) == 1 else f"median against {yardstick}"
    return labelled(group.name, f"{some_of(texts, MOST_EFFICIENT, ', ')} ({against})")


def _efficiency(methods: Methods, groups: list[ContestGroup]) -> Findings:
    lines = [line for group in groups if (line := _efficiency_line(methods, group))]
    return Findings("Efficiency, 1 / (variance × time)", lines)


def rate_of(series: list[Entry]) -> Rate | None:
    """Return the rate of convergence of a `series` of entries that differ in N alone."""
    points = [(e.row["n_used"], error, e.estimates) for e in series if (error := error_of(e))]
    if len({size for size, *_ in points}) < 2:
        return None
    return fit_rate(*zip(*points, strict=True))


def _rate_in_words(rate: Rate, series: list[Entry]) -> str:
    if rate.margin is not None and rate.margin > ERRATIC_MARGIN:
        return "too erratic for a rate"
    measure = "sd" if series[0].unbiased and series[0].row["m"] > 1 else "rmse"
    margin = "" if rate.margin is None else f" ± {max(rate.margin, LEAST_MARGIN):.2f}"
    caution = "" if all(entry.reliable for entry in series) else ", from unreliable rows"
    return f"{measure} ~ N^({rate.slope:z.2f}{margin}){caution}"


def _rates(methods: Methods) -> Findings:
    run, lines = methods.run, []
    settings = settings_beside(run, ["N", *varying(run, *METHOD_ROLES)])
    naming = distinguishing(run.entries, settings)
    for entries in grouped(run.entries, settings):
        for method, series in methods.split(entries).items():
            if rate := rate_of(series):
                name = words(run, series[0], naming)
                if methods.columns:
                    name.append(method)
                lines.append(labelled(", ".join(name), _rate_in_words(rate, series)))
    if len(lines) > MOST_RATES:
        lines[MOST_RATES:] = [f"and {len(lines) - MOST_RATES} more"]
    return Findings("Convergence rate, with a 95% margin", lines)


def verdicts(methods: Methods, groups: list[ContestGroup], timed: bool) -> list[Findings]:
    """Return the findings. Efficiency rests on times, so it is given only if `timed`."""
    found = [_efficiency(methods, groups)] if timed else []
    if not has_tolerance(methods.run):
        found.append(_rates(methods))
    return [verdict for verdict in found if verdict.lines]
