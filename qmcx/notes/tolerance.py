"""Notes on a tolerance that was not met: how the run fell short, and what stopped it."""

from qmcx.notes.base import Severity, Wording

# Each of these is the `shortfall` in one of those below.
TOO_WIDE = Wording("too_wide", "the half-width is {half_width:.2g}, where {wanted:.2g} is wanted")
TOO_WIDE_WITH_BIAS = Wording(
    "too_wide_with_bias",
    "the half-width of {half_width:.2g} and the bias of {bias:.2g} add to more than {wanted:.2g}",
)
TOO_FEW_DIFFER = Wording(
    "too_few_differ", "only {count} evaluations differ from {usual:g}, too few for an error bar"
)
MAY_HIDE_STEP = Wording(
    "may_hide_step", "a jump could hide an error of {unseen:.2g}, where {wanted:.2g} is wanted"
)
UNTRUSTED = Wording("untrusted", "the error bar cannot be trusted")
SAME_REPLICATES = Wording(
    "same_replicates", "every replicate is the same, so the sampler may ignore its rng"
)

AT_MAX_N = Wording("at_max_n", "{shortfall}; raise max_N", Severity.UNMET)
WIDE_AT_MAX_N = Wording(
    "wide_at_max_n", "{shortfall}; raise max_N or the tolerance", Severity.UNMET
)
BIAS_REMAINS = Wording(
    "bias_remains",
    "{shortfall}, and more points cannot lower the bias; take finer steps or raise the tolerance",
    Severity.UNMET,
)
UNTRUSTED_AT_MAX_N = Wording(
    "untrusted_at_max_n",
    "doubling N up to max_N did not cure the unreliable error bar",
    Severity.UNMET,
)
INCURABLE = Wording("incurable", "more points cannot cure the unreliable error bar", Severity.UNMET)
CANNOT_GROW = Wording("cannot_grow", "{shortfall}, and N cannot grow: {reason}", Severity.UNMET)
HOPELESS = Wording(
    "hopeless",
    "the unreliable error bar is too wide for even max_N to meet it, so the run stopped early",
    Severity.UNMET,
)
MAY_BE_ZERO = Wording(
    "may_be_zero",
    "the value may be 0, which no relative tolerance can meet; give `abs` (or --abs-tol) too",
    Severity.UNMET,
)
BIAS_UNKNOWN = Wording(
    "bias_unknown",
    "this row's bias was not measured, so only its sampling error is within the tolerance",
    Severity.UNMET,
)
