"""The statistics of one cell, from its replicates' estimates."""

import math
from typing import Any

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats.anderson import CRITICAL, anderson_darling
from qmcx.stats.distributions import student_t

# A spread below this share of the values is the arithmetic's, not the sampler's.
ROUNDING = 2.0**-50
FAR_OFF = "exact is far outside the interval: it is wrong or rounded, or the error bar is unsound"


def _root_mean_square(values: Floats) -> float:
    scale = float(np.abs(values).max())
    return scale and scale * math.sqrt(np.mean((values / scale) ** 2))


def mean_and_sd(estimates: Floats) -> tuple[float, float]:
    """The sd has divisor m - 1, and is exactly 0 for equal estimates."""
    m, offsets = len(estimates), estimates - estimates[0]
    shift = math.fsum(offsets / m)
    sd = _root_mean_square(offsets - shift) * math.sqrt(m / max(m - 1, 1))
    return float(estimates[0] + shift), sd


def half_width(sd: float, m: int, confidence: float) -> float:
    return student_t(confidence, m - 1) * (sd / math.sqrt(m))


def summarise(
    estimates: Floats,
    exact: float | None,
    plain_sd: float,
    scale: float,
    confidence: float,
    significance: float,
) -> tuple[dict[str, Any], list[str]]:
    """The defined statistics by column name, and why the others are not.

    `plain_sd` is what Monte Carlo would have with as many evaluations, and `scale` is their size.
    """
    m, (estimate, sd) = len(estimates), mean_and_sd(estimates)
    row: dict[str, Any] = {"estimate": estimate, "exact": exact}
    notes = []
    if exact is None:
        notes.append("no exact value, so no pct_error, rmse or a2")
    else:
        row["rmse"] = _root_mean_square(estimates - exact)
        if exact:
            row["pct_error"] = 100 * abs(estimate - exact) / abs(exact)
        else:
            notes.append("exact is 0, so no pct_error")
    if m > 1:
        half = half_width(sd, m, confidence)
        row |= {"sd": sd, "se": sd / math.sqrt(m)}
        row |= {"ci_low": estimate - half, "ci_high": estimate + half}
        # By chance this happens once in a million normal samples.
        if (
            exact is not None
            and abs(estimate - exact) > half_width(sd, m, 1 - 1e-6) + 1e-12 * scale
        ):
            notes.append(FAR_OFF)
        if plain_sd == 0:
            notes.append(
                "all evaluations were equal, so no vrf or a2: a constant, or a rare event "
                "not seen yet"
            )
        elif sd <= ROUNDING * scale:
            notes.append(
                "the replicates agree to rounding, so no vrf or a2: the rule is exact here, "
                "or too coarse to show its error"
            )
        else:
            row["vrf"] = (plain_sd / sd) ** 2
            if exact is not None:
                a2, pvalue, *_ = anderson_darling(estimates, exact)
                row |= {"a2": a2, "a2_pvalue": pvalue, "a2_reject": a2 > CRITICAL[significance]}
    for column, value in row.items():
        if value is not None and not math.isfinite(value):
            row[column] = None
            notes.append(f"{column} is too large for a double")
    return row, notes
