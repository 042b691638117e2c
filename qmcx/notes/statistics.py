"""Notes on the statistics beyond the mean, and on functions of means."""

from qmcx.notes.base import Severity, Wording

FEW_BEYOND = Wording(
    "few_beyond",
    "only {count} evaluations lie beyond the quantile, and its error bar needs {wanted}: raise N",
    Severity.UNRELIABLE,
)
ON_AN_ATOM = Wording("on_an_atom", "{percent:.3g}% of the evaluations equal the quantile")
UPPER_TAIL = Wording(
    "upper_tail",
    "the mean of the highest {percent:.4g}% of the values: for the lowest, negate the output",
)
UNMEASURED_BIAS = Wording(
    "unmeasured_bias",
    "the mean has a bias of about {bias:.2g}, and this statistic's bias was not measured: compare "
    "it with a run on finer time steps",
)
STATISTIC_BIAS = Wording(
    "statistic_bias", "time steps leave a bias of up to about {bias:.2g}, outside the interval"
)
NO_VARIANCE = Wording(
    "no_variance",
    "the output never varied, so there is no variance to share among the inputs: if it is a rare "
    "event, raise N",
    Severity.UNRELIABLE,
)
NEVER_MOVED = Wording(
    "never_moved",
    "no evaluation moved the formula from {usual:g}, so a rare event would go unseen; unless it is "
    "a constant, raise N, or make the rare part an output of its own and use --auto",
    Severity.UNRELIABLE,
)
TOO_CURVED = Wording(
    "too_curved",
    "the formula is far from linear within the error of the means, as when a divisor may be 0: "
    "raise N",
    Severity.UNRELIABLE,
)
