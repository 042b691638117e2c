"""Notes on an error bar that cannot be trusted: the cause, its figure, and a remedy."""

from qmcx.notes.base import Note, Severity, Wording

# Each of these is the `remedy` in one of those below.
TRY_AUTO = Wording("try_auto", "use --auto")
AUTO_TRIED = Wording("auto_tried", "change variables so that the function is flatter")
TRY_ROBUST = Wording("try_robust", "set `interval: robust`, or {otherwise}")

RAISE_N = Wording("raise_n", "raise N")
RAISE_N_OR_TIGHTEN = Wording("raise_n_or_tighten", "raise N or tighten the bounds")


def more_hits(has_bounds: bool) -> Note:
    """Return the advice for putting more points where the mass is.

    An option, or an expectation over distributions, has no bounds to tighten.
    """
    return RAISE_N_OR_TIGHTEN() if has_bounds else RAISE_N()


NEVER_VARIED = Wording(
    "never_varied",
    "all {size:,} evaluations gave {usual:g}, so a rare event or a narrow peak would go unseen; "
    "unless it is a constant, {more_hits}, or {remedy}",
    Severity.UNRELIABLE,
)
SELDOM_HIT = Wording(
    "seldom_hit",
    "only {count} of {size:,} evaluations differ from {usual:g}, and an error bar needs {needed}; "
    "{more_hits}, or {remedy}",
    Severity.UNRELIABLE,
)
FEW_POINTS = Wording(
    "few_points",
    "about {count} of {size:,} evaluations stand far out from the rest and decide the estimate, as "
    "at a narrow peak or a rare jump; {more_hits}, or {remedy}",
    Severity.UNRELIABLE,
)
SEEMS_TO_DIVERGE = Wording(
    "seems_to_diverge",
    "the integral seems to diverge: its {side} tail has index {index:.2f}, and an index of 1 or "
    "more means that there is no mean; if you know that it is finite, these points have missed "
    "its mass, so {remedy}",
    Severity.UNRELIABLE,
)
HEAVY_TAIL = Wording(
    "heavy_tail",
    "the {side} tail is too heavy for the error bar (tail index {index:.2f}, where 0.5 or more "
    "means an infinite variance), so the estimate is likely too {direction}; {remedy}",
    Severity.UNRELIABLE,
)
HEAVY_SQUARES = Wording(
    "heavy_squares",
    "the squared deviations have too heavy a tail for the error bar (tail index {index:.2f}, where "
    "0.5 or more means an infinite variance); ask for quantiles, or study the logarithm",
    Severity.UNRELIABLE,
)
SKEWED = Wording(
    "skewed",
    "the replicates are too skewed for Student's interval, as the {side} tail (index {index:.2f}) "
    "decides their errors; {remedy}",
    Severity.UNRELIABLE,
)
HIDDEN_STEP = Wording(
    "hidden_step",
    "the replicates all agree on where the function jumps, so their spread hides an error that "
    "may be as large as {unseen:.1g}; {remedy}",
    Severity.UNRELIABLE,
)

RARE_SHARES = Wording(
    "rare_shares",
    "only {count:,} evaluations differ from {usual:g}, so the interval reaches {allowance:.2g} "
    "further each way, to allow for pairs of points that both hit this rare event",
)
TAIL_ALLOWED_FOR = Wording(
    "tail_allowed_for",
    "the {side} tail is heavy (index {index:.2f}), so the interval reaches {allowance:.2g} further "
    "that way, to allow for values more extreme than any seen",
)
UNSEEN_EVENT = Wording(
    "unseen_event",
    "{event} has a chance of about {chance:.1g}, too small for these points, yet adds about "
    "{effect:.2g}; raise N to {n:,}, or give a tolerance",
    Severity.UNRELIABLE,
)
EVENT_ALLOWED_FOR = Wording(
    "event_allowed_for",
    "{event} has a chance of about {chance:.1g} and adds about {effect:.2g}, so the interval "
    "reaches further that way",
)
CONTRADICTS_EXACT = Wording(
    "contradicts_exact",
    "the exact value, which qmcx computed, is far outside the interval, so the points have missed "
    "something; raise N",
    Severity.UNRELIABLE,
)
