"""What to conclude from a run, in sentences."""

from collections import Counter
from typing import NamedTuple

from qmcx.results.model import Entry, Run, describe
from qmcx.stats.comparison import Rate, fit_rate, spreads_differ
from qmcx.views.contests import (
    Contests,
    contests,
    effective_sd,
    grouped,
    rankable,
    telling,
    varying,
)
from qmcx.views.numbers import short

MOST_LINES = 40  # past this, contests are counted instead of listed


class Verdict(NamedTuple):
    heading: str
    lines: list[str]


def error_of(entry: Entry) -> float | None:
    """The sd of one replicate where that is its error, else the rmse."""
    if entry.status == "failed":
        return None
    return (effective_sd(entry) if rankable(entry) else entry.row["rmse"]) or None


def _labelled(label: str, text: str) -> str:
    return f"{label}: {text}" if label else text


def _outcome(field: Contests, order: list[Entry]) -> tuple[str, str]:
    """The winner, or "too close to call", and the same with its evidence."""

    def name(entry: Entry) -> str:
        return describe(entry.row, field.rivals)

    if len(order) == 1:
        return name(order[0]), f"{name(order[0])}; no rival met the tolerance"
    best, second = order[:2]
    if field.by_cost:
        costs = [entry.evaluations for entry in order]
        level = [entry for entry, cost in zip(order, costs, strict=True) if cost == costs[0]]
        margin = f"{name(second)} needs {short(costs[1] / costs[0], 2)}× the evaluations"
    else:
        sd = effective_sd(best)
        level = [
            entry
            for entry in order
            if not spreads_differ(sd, best.estimates, effective_sd(entry), entry.estimates)
        ]
        margin = "its replicates agree to rounding"
        if sd:
            margin = f"{name(second)} has {short(second.row['sd'] / sd, 2)}× its sd"
            if not 0.95 < (cost := second.row["n_used"] / best.row["n_used"]) < 1.05:
                margin += f", from {short(cost, 2)}× the evaluations"
    if len(level) == 1:
        return name(best), f"{name(best)}; {margin}"
    names = (" / " if len(field.rivals) > 1 else ", ").join(map(name, level[:6]))
    return "too close to call", f"too close to call: {names}{', ...' * (len(level) > 6)}"


def _at_largest_n(field: Contests) -> list[list[Entry]]:
    if "N" not in field.setting:
        return field.groups
    largest = max(group[0].row["N"] for group in field.groups)
    return [group for group in field.groups if group[0].row["N"] == largest]


def _best(field: Contests) -> Verdict:
    orders = list(filter(None, map(field.ranked, _at_largest_n(field))))
    outcomes = [_outcome(field, order) for order in orders]
    lines = [
        _labelled(describe(order[0].row, field.setting), text)
        for order, (_, text) in zip(orders, outcomes, strict=True)
    ]
    if len(lines) > MOST_LINES:
        counts = Counter(winner for winner, _ in outcomes).most_common()
        lines = [f"{winner}: {count} of {len(orders)} problems" for winner, count in counts]
    others = (e for group in _at_largest_n(field) for e in group if not rankable(e))
    names = dict.fromkeys(describe(e.row, field.rivals) for e in others if e.status != "failed")
    if lines and names and not field.by_cost:
        lines.append(f"not ranked where no sd measures the error: {' / '.join(list(names)[:8])}")
    return Verdict("Best, by evaluations" if field.by_cost else "Best, by sd", lines)


def _is_plain_mc(entry: Entry) -> bool:
    return entry.row["sampler"].partition(":")[0] == "mc"


def _efficiency(field: Contests) -> Verdict:
    lines = []
    for group in _at_largest_n(field):
        timed = [e for e in group if rankable(e) and effective_sd(e) and e.seconds]
        plain = sorted(filter(_is_plain_mc, timed), key=lambda e: e.row["estimator"] != "mean")
        if plain and len(timed) > 1:
            mc = plain[0]
            gains = (
                f"{describe(e.row, field.rivals)} "
                f"{short((mc.row['sd'] / e.row['sd']) ** 2 * mc.seconds / e.seconds, 2)}×"
                for e in timed
                if e is not mc
            )
            text = "; ".join(gains)
            if field.rivals != ["sampler"]:
                text += f" (against {describe(mc.row, field.rivals)})"
            lines.append(_labelled(describe(mc.row, field.setting), text))
    heading = "Efficiency against mc, 1 / (variance × time)"
    return Verdict(heading, lines if len(lines) <= MOST_LINES else [])


def rate_of(series: list[Entry]) -> Rate | None:
    """Of entries that differ in N alone."""
    points = [(e.row["n_used"], error, e.estimates) for e in series if (error := error_of(e))]
    if len({size for size, *_ in points}) < 2:
        return None
    return fit_rate(*zip(*points, strict=True))


def _rates(run: Run) -> Verdict:
    others = [column for column in varying(run) if column != "N"]
    label, lines = telling(run.entries, others), []
    for series in grouped(run.entries, others) if "tolerance" not in run.spec else ():
        if rate := rate_of(series):
            margin = "" if rate.margin is None else f" ± {max(rate.margin, 0.01):.2f}"
            measure = "sd" if series[0].unbiased and series[0].row["m"] > 1 else "rmse"
            text = f"{measure} ~ N^({rate.slope:z.2f}{margin})"
            text = "too erratic for a rate" if (rate.margin or 0) > 1 else text
            lines.append(_labelled(describe(series[0].row, label), text))
    if len(lines) > 3 * MOST_LINES:
        lines[3 * MOST_LINES :] = [f"and {len(lines) - 3 * MOST_LINES} more"]
    return Verdict("Convergence rate, with a 95% margin", lines)


def verdicts(run: Run, timed: bool) -> list[Verdict]:
    """Only the `timed` ones differ between two runs of a spec."""
    field = contests(run)
    found = [_best(field), *[_efficiency(field)] * timed, _rates(run)]
    return [verdict for verdict in found if verdict.lines]
