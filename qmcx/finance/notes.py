"""Notes on an option's price: the bias of its time steps, and a variance that may be infinite."""

from qmcx.notes.base import Severity, Wording

INFINITE_VARIANCE = Wording(
    "infinite_variance",
    "under these {model} parameters the price has no finite variance by the last date, and this "
    "payoff grows with it; price a put and use parity, or cap the payoff",
    Severity.UNRELIABLE,
)
MAYBE_INFINITE_VARIANCE = Wording(
    "maybe_infinite_variance",
    "under these {model} parameters the last price has no finite variance, so the error bar does "
    "not hold for a payoff that grows with it",
)

STEP_BIAS = Wording(
    "step_bias", "the interval leaves out a time-step bias, estimated at {bias:+.2g} ± {error:.2g}"
)
SUBSTEPS_CHOSEN = Wording(
    "substeps_chosen",
    "substeps: {substeps} (dimension {dimension}) leaves a time-step bias of up to about "
    "{bias:.2g}, outside the interval",
)
SUBSTEPS_TOO_FEW = Wording(
    "substeps_too_few",
    "substeps: {substeps} (dimension {dimension}) is the most that qmcx chooses here, and leaves a "
    "time-step bias of up to about {bias:.2g}, outside the interval and over the {wanted:.2g} "
    "aimed for",
)
SUBSTEPS_FOR_STATISTICS = Wording(
    "substeps_for_statistics", "the statistics other than the mean needed substeps: {substeps}"
)
BIAS_UNSEEN = Wording(
    "bias_unseen",
    "the pilots met too few paths that pay to measure the time-step bias, which can be most of so "
    "rare a payoff; give `substeps` and no tolerance, and double them until the price settles",
    Severity.UNRELIABLE,
)
BIAS_UNMEASURED = Wording(
    "bias_unmeasured",
    "the interval leaves out a time-step bias, and the pilots met too few paths that pay to "
    "measure it; double `substeps` until the price settles",
)
LEVELS = Wording("levels", "levels of {coarsest} to {finest} substeps, on {points} points")
