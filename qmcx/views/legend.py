"""The lines under a run's table that say what its columns and marks mean."""

from collections.abc import Iterator
from statistics import median

from qmcx.notes.sampling import FAR_FROM_EXACT
from qmcx.results.model import Run
from qmcx.stats.anderson import CRITICAL
from qmcx.views.columns import NORMALITY, half_width_heading
from qmcx.views.methods import Methods
from qmcx.views.numbers import short

# Each row estimates plain Monte Carlo's sd for itself. One figure is quoted if they are this close.
SAME_PLAIN_SD = 1.05


def _about_vrf(run: Run) -> str:
    """Define vrf so that a reader can work it out from the table, mc's own rows included."""
    methods, rows = Methods(run), [entry for entry in run.entries if entry.row["vrf"]]
    if any(map(methods.changes_to_function, rows)):
        return "vrf: variance reduction factor, less what importance or smoothing gains."
    plain_sds = [entry.row["sd"] * entry.row["vrf"] ** 0.5 for entry in rows]
    if max(plain_sds) < SAME_PLAIN_SD * min(plain_sds):
        plain = short(median(plain_sds))
        text = f"({plain} / sd)², as plain Monte Carlo's sd should be {plain}."
    else:
        text = "(the sd that plain Monte Carlo should have / sd)²."
    if any(map(methods.is_plain_mc, rows)):
        text += " Its own rows differ from that by chance."
    return f"vrf: variance reduction factor, {text}"


def _about_normality(run: Run) -> str:
    tested = [entry for entry in run.entries if entry.row["a2"] is not None and entry.reliable]
    levels = sorted({entry.significance for entry in tested} & set(CRITICAL))
    limits = ", ".join(f"{CRITICAL[level]:.3f} at {level * 100:g}%" for level in levels)
    text = f"{NORMALITY}: the replicates' errors pass as normal if Anderson and Darling's A² is "
    text += f"at most {limits} (Stephens' Case 2)." if limits else "small."
    if any(entry.row["a2_reject"] and not entry.has(FAR_FROM_EXACT) for entry in tested):
        text += " A rejection alone does not make an estimate wrong."
    return text


def _meanings(run: Run, shown: set[str]) -> Iterator[tuple[str, str]]:
    margin = half_width_heading(run.entries)
    yield margin, f"{margin}: half the width of the confidence interval."
    yield "se", "se: the standard error of the estimate."
    yield "sd", "sd: the standard deviation of its m replicates, each from N points."
    yield "bias", "bias: the estimated size of an error that the error bar leaves out."
    yield "n_used", "n_used: the evaluations that a replicate really used."
    yield "rmse", "rmse: a replicate's root mean square error from the exact value."
    if study := run.study:
        runs = f"{run.spec['repeat']:,} runs"
        yield (
            study["coverage"],
            f"coverage: the share of {runs} whose interval held the exact value.",
        )
        yield study["flagged"], f"flagged: the share of {runs} that were unreliable or unfinished."
    if "vrf" in shown:
        yield "vrf", _about_vrf(run)
    if NORMALITY in shown:
        yield NORMALITY, _about_normality(run)


def column_meanings(run: Run, shown: set[str]) -> dict[str, str]:
    """Return a line for each of the `shown` columns that needs one, mapped to its heading."""
    return {line: heading for heading, line in _meanings(run, shown) if heading in shown}
