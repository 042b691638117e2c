"""The rate at which each method's error falls with N."""

from typing import NamedTuple

from qmcx.results.model import Entry, Run
from qmcx.results.precision import sd_is_error, sd_of
from qmcx.stats.comparison import Rate, fit_rate
from qmcx.views.contests import error_of, grouped, has_tolerance, method_columns, settings_beside
from qmcx.views.methods import Methods
from qmcx.views.races import biased_rows

LEAST_MARGIN, ERRATIC_MARGIN = 0.01, 1.0  # of a rate: the last digit printed, and no rate at all
UNTRUSTED = "its sd cannot be trusted"


class Convergence(NamedTuple):
    """How one method's error falls with N on one problem."""

    series: list[Entry]
    measure: str  # sd or rmse
    rate: Rate | None
    obstacle: str | None  # why there is no rate


def _convergence(series: list[Entry], is_biased: bool = False) -> Convergence | None:
    """Fit a `series` of entries that differ in N alone; return None if it has too few errors."""
    measured = [(entry, error) for entry in series if (error := error_of(entry))]
    sizes = [entry.row["n_used"] for entry, _ in measured]
    if len(set(sizes)) < 2:
        return None
    by_sd = all(sd_is_error(entry) for entry, _ in measured)
    found = Convergence(series, "sd" if by_sd else "rmse", None, None)
    if is_biased:
        return found._replace(obstacle="it is biased")
    if not all(entry.reliable for entry, _ in measured):
        return found._replace(obstacle="some of its rows are unreliable")
    sds = [sd_of(entry) for entry, _ in measured if entry.row["sd"] is not None]
    sds = sds if len(sds) == len(measured) else []
    if not all(sd.is_trusted for sd in sds):
        return found._replace(obstacle=UNTRUSTED)
    rate = fit_rate(sizes, [error for _, error in measured], sds)
    if rate.margin is None:
        return found._replace(rate=rate)
    if rate.margin > ERRATIC_MARGIN:
        return found._replace(obstacle="its error is too erratic")
    return found._replace(rate=Rate(rate.slope, max(rate.margin, LEAST_MARGIN)))


def rate_of(series: list[Entry]) -> Rate | None:
    """Return the rate of a `series` of entries that differ in N alone, if it can be trusted."""
    found = _convergence(series)
    return found.rate if found else None


def rate_settings(run: Run) -> list[str]:
    """Return the columns that, with the method, tell one series of `run` from another."""
    return settings_beside(run, ["N", *method_columns(run)])


def convergences(methods: Methods) -> list[Convergence]:
    """Return the convergence of each method on each problem, if the run sweeps N."""
    run = methods.run
    if has_tolerance(run) or len({entry.row["N"] for entry in run.entries}) < 2:
        return []
    # A sampler that declares its bias has its rmse fitted. Any other bias spoils the sd.
    biased = {key for key, bias in biased_rows(run).items() if not bias.is_declared}
    found = (
        _convergence(series, any(id(entry) in biased for entry in series))
        for entries in grouped(run.entries, rate_settings(run))
        for series in methods.split(entries).values()
    )
    return [convergence for convergence in found if convergence]
