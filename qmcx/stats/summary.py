"""The statistics of one row, from its replicates."""

import math
from typing import NamedTuple

from qmcx.kernels.arrays import Floats
from qmcx.notes import Note, sampling
from qmcx.stats.anderson import CRITICAL, anderson_darling
from qmcx.stats.distributions import student_t
from qmcx.stats.intervals import Estimate, root_mean_square

# A spread below this share of the values is the arithmetic's, not the sampler's.
ROUNDING = 2.0**-50
# `exact` is called far off outside the interval of this level: by chance, once in a million runs.
FAR_OFF_LEVEL = 1 - 1e-6
EXACT_DIGITS = 1e-12  # the share of the values to which a closed form is taken to be right


class Sample(NamedTuple):
    """Everything from which a row's statistics are computed."""

    replicates: Floats
    estimate: Estimate
    exact: float | None
    bias: float  # the stated bias, by which the estimate may differ from `exact`
    plain_sd: float  # what Monte Carlo would have with as many evaluations
    scale: float  # the typical magnitude of the evaluations


Statistics = dict[str, float | bool | None]


def _errors(sample: Sample) -> tuple[Statistics, list[Note]]:
    """Return the columns that compare the estimate with `exact`, and notes on any left empty."""
    exact = sample.exact
    if exact is None:
        return {}, [sampling.NO_EXACT()]
    rmse = root_mean_square(sample.replicates - exact)
    if exact == 0:
        return {"rmse": rmse}, [sampling.EXACT_IS_ZERO()]
    return {"rmse": rmse, "pct_error": 100 * abs(sample.estimate.value - exact) / abs(exact)}, []


def _is_far_from_exact(sample: Sample) -> bool:
    if sample.exact is None:
        return False
    chance = student_t(FAR_OFF_LEVEL, len(sample.replicates) - 1) * sample.estimate.se
    allowed = chance + sample.bias + EXACT_DIGITS * sample.scale
    return abs(sample.estimate.value - sample.exact) > allowed


def _spread(sample: Sample, significance: float) -> tuple[Statistics, list[Note]]:
    """Return the columns that need several replicates, and notes on any left empty."""
    estimate = sample.estimate
    row: Statistics = {
        "sd": estimate.sd,
        "se": estimate.se,
        "ci_low": estimate.value - estimate.below,
        "ci_high": estimate.value + estimate.above,
    }
    notes = [sampling.FAR_FROM_EXACT()] if _is_far_from_exact(sample) else []
    if sample.plain_sd == 0:
        notes.append(sampling.ALL_EQUAL())
    elif estimate.sd <= ROUNDING * sample.scale:
        notes.append(sampling.REPLICATES_AGREE())
    else:
        row["vrf"] = (sample.plain_sd / estimate.sd) ** 2
        if sample.exact is not None:
            test = anderson_darling(sample.replicates, sample.exact)
            row["a2"], row["a2_pvalue"] = test.statistic, test.pvalue
            row["a2_reject"] = test.statistic > CRITICAL[significance]
    return row, notes


def summarise(sample: Sample, significance: float) -> tuple[Statistics, list[Note]]:
    """Return the row's statistics by column name, and notes that explain any left empty."""
    errors, notes = _errors(sample)
    row: Statistics = {"estimate": sample.estimate.value, "exact": sample.exact, **errors}
    if len(sample.replicates) > 1:
        spread, more = _spread(sample, significance)
        row |= spread
        notes += more
    for column, value in row.items():
        if value is not None and not math.isfinite(value):
            row[column] = None
            notes.append(sampling.TOO_LARGE(column=column))
    return row, notes
