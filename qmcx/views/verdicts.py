"""The findings under a table, in a few lines: efficiency in time, and rates of convergence."""

from collections import Counter, defaultdict
from statistics import median

from qmcx.results.precision import remedies
from qmcx.views.contests import distinguishing
from qmcx.views.efficiency import efficiencies
from qmcx.views.methods import Methods
from qmcx.views.naming import labelled, some_of, words
from qmcx.views.numbers import factor
from qmcx.views.races import ContestGroup
from qmcx.views.rates import UNTRUSTED, Convergence, convergences, rate_settings
from qmcx.views.table import Findings

MOST_EFFICIENT = 3  # the methods that are named for one problem
MOST_RATES = 24  # past this many, each method's rates are summed up in one line


def _efficiency_line(methods: Methods, group: ContestGroup) -> str:
    """Give the most efficient methods of `group`, against its most common baseline."""
    compared = [
        (methods.name(baseline), methods.name(entry), ratio)
        for contest in group.contests
        for entry, baseline, ratio, _ in efficiencies(methods, contest)
        if ratio and baseline and entry is not baseline
    ]
    if not compared:
        return ""
    common = Counter(baseline for baseline, *_ in compared).most_common(1)[0][0]
    ratios = defaultdict(list)
    for baseline, name, ratio in compared:
        if baseline == common:
            ratios[name].append(ratio)
    ranking = sorted(ratios, key=lambda name: median(ratios[name]), reverse=True)
    texts = [f"{name} {factor(median(ratios[name]))}" for name in ranking]
    against = "against" if max(map(len, ratios.values())) == 1 else "median against"
    return labelled(group.name, f"{some_of(texts, MOST_EFFICIENT, ', ')} ({against} {common})")


def _rate_in_words(found: Convergence) -> str:
    if not found.rate:
        return f"no rate, as {found.obstacle}"
    margin = "" if found.rate.margin is None else f" ± {found.rate.margin:.2f}"
    return f"{found.measure} ~ N^({found.rate.slope:z.2f}{margin})"


def _each_rate(methods: Methods, found: list[Convergence]) -> Findings:
    run, lines = methods.run, []
    naming = distinguishing(run.entries, rate_settings(run)) if found else []
    for each in found:
        name = words(run, each.series[0], naming)
        if methods.columns:
            name.append(methods.name(each.series[0]))
        lines.append(labelled(", ".join(name), _rate_in_words(each)))
    return Findings("Convergence rate, with a 95% margin", lines)


def _rates_by_method(methods: Methods, found: list[Convergence]) -> Findings:
    by_method, lines = defaultdict(list), []
    for each in found:
        by_method[methods.name(each.series[0])].append(each)
    for name, own in list(by_method.items())[:MOST_RATES]:
        text = "no rate"
        if slopes := [each.rate.slope for each in own if each.rate]:
            text = f"{own[0].measure} ~ N^({median(slopes):z.2f})"
            if len(slopes) > 1:
                text += f", from {min(slopes):z.2f} to {max(slopes):z.2f}"
        if 0 < len(slopes) < len(own):
            text += f"; {len(own) - len(slopes):,} of {len(own):,} have no rate"
        lines.append(f"{name}: {text}")
    lines.append(f"`qmcx table --show rates` lists all {len(found):,}.")
    return Findings("Convergence rate, the median for each method", lines)


def _rates(methods: Methods) -> Findings:
    found = convergences(methods)
    findings = (_each_rate if len(found) <= MOST_RATES else _rates_by_method)(methods, found)
    findings.lines.extend(remedies(each.series[0] for each in found if each.obstacle == UNTRUSTED))
    return findings


def verdicts(methods: Methods, groups: list[ContestGroup], timed: bool) -> list[Findings]:
    """Return the findings. Efficiency rests on times, so it is given only if `timed`."""
    lines = [line for group in groups if timed and (line := _efficiency_line(methods, group))]
    found = [Findings("Efficiency, 1 / (variance × time)", lines), _rates(methods)]
    return [findings for findings in found if findings.lines]
