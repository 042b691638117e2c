"""Notes on early exercise: which side of the true value a row is on, and how far."""

from qmcx.notes.base import Severity, Wording

LOWER_BOUND = Wording(
    "exercise_lower_bound",
    "a lower bound, from an exercise policy fitted on {paths:,} other paths (`upper_bound: true` "
    "measures how close)",
)
LOWER_BOUND_WITH_GAP = Wording(
    "exercise_lower_bound_with_gap",
    "a lower bound, from an exercise policy fitted on {paths:,} other paths, with a duality gap "
    "estimated at {gap:.2g}",
)
UPPER_BOUND = Wording(
    "exercise_upper_bound",
    "the price plus a duality gap of {gap:.2g}, from {outer:,} outer paths with up to {inner} "
    "inner paths at a date",
)
EXTRAPOLATED = Wording(
    "exercise_extrapolated",
    "extrapolating from {coarse} and {fine} exercise dates moved it by {change:+.2g}, and leaves a "
    "bias of up to about {bias:.2g} either way (more `steps` lower it)",
)
TOO_RARE = Wording(
    "exercise_too_rare",
    "about {count:.0f} of the {paths:,} training paths pay, too few to fit a policy or to measure "
    "what it loses; `exercise: european` gives a lower bound",
    Severity.UNRELIABLE,
)
NEVER_EARLY = Wording(
    "exercise_never_early", "early exercise never pays here, so this is the European value"
)
TODAY = Wording(
    "exercise_today", "exercise today is best, so this is the intrinsic value, to about {bias:.2g}"
)
TOO_FEW_DATES = Wording(
    "exercise_too_few_dates",
    "extrapolating in the exercise dates gave {percent:.0f}% of the value, as nearly all exercise "
    "comes before the first few dates; later ones add little, so try `maturity: {maturity:.2g}`",
    Severity.UNRELIABLE,
)
TODAY_OR_LATER = Wording(
    "exercise_today_or_later",
    "this is the intrinsic value, which the fitted policy matches to about {bias:.2g}, so the spot "
    "is near the exercise boundary",
)
