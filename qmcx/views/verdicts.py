"""What to conclude from a run, in sentences."""

from collections import Counter

from qmcx.results.model import Entry, Run, Status, describe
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
from qmcx.views.table import Verdict

MOST_LINES = 40  # past this, contests are counted instead of listed
MOST_RATES = 120
MOST_TIED, MOST_UNRANKED = 6, 8  # that are named
SAME_COST = 0.05  # evaluations that differ by a smaller share are not remarked on
LEAST_MARGIN, ERRATIC_MARGIN = 0.01, 1.0  # of a rate: the last digit printed, and no rate at all


def error_of(entry: Entry) -> float | None:
    """The sd of one replicate where that is its error, else the rmse."""
    if entry.status is Status.FAILED:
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
            cost = second.row["n_used"] / best.row["n_used"]
            if abs(cost - 1) >= SAME_COST:
                margin += f", from {short(cost, 2)}× the evaluations"
    if len(level) == 1:
        return name(best), f"{name(best)}; {margin}"
    separator = " / " if len(field.rivals) > 1 else ", "
    names = separator.join(map(name, level[:MOST_TIED]))
    if len(level) > MOST_TIED:
        names += ", ..."
    return "too close to call", f"too close to call: {names}"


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
    names = dict.fromkeys(
        describe(e.row, field.rivals) for e in others if e.status is not Status.FAILED
    )
    if lines and names and not field.by_cost:
        unranked = " / ".join(list(names)[:MOST_UNRANKED])
        lines.append(f"not ranked where no sd measures the error: {unranked}")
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


def _rate_in_words(rate: Rate, first: Entry) -> str:
    measure = "sd" if first.unbiased and first.row["m"] > 1 else "rmse"
    if rate.margin is None:
        return f"{measure} ~ N^({rate.slope:z.2f})"
    if rate.margin > ERRATIC_MARGIN:
        return "too erratic for a rate"
    return f"{measure} ~ N^({rate.slope:z.2f} ± {max(rate.margin, LEAST_MARGIN):.2f})"


def _rates(run: Run) -> Verdict:
    others = [column for column in varying(run) if column != "N"]
    naming, lines = telling(run.entries, others), []
    for series in grouped(run.entries, others):
        if rate := rate_of(series):
            label = describe(series[0].row, naming)
            lines.append(_labelled(label, _rate_in_words(rate, series[0])))
    if len(lines) > MOST_RATES:
        lines[MOST_RATES:] = [f"and {len(lines) - MOST_RATES} more"]
    return Verdict("Convergence rate, with a 95% margin", lines)


def verdicts(run: Run, timed: bool) -> list[Verdict]:
    """Only the `timed` ones differ between two runs of a spec."""
    field = contests(run)
    found = [_best(field)]
    if timed:
        found.append(_efficiency(field))
    if not field.by_cost:
        found.append(_rates(run))
    return [verdict for verdict in found if verdict.lines]
