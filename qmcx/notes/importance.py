"""Notes on what importance sampling and the gradient construction learnt from their pilots."""

from qmcx.notes.base import Severity, Wording

TRAINED = Wording("trained", "{method} was trained on {evaluations:,} more evaluations")
NO_GRADIENT = Wording("no_gradient", "the pilot found no direction of change, so none is put first")
FOUND_AT_CENTRE = Wording(
    "found_at_centre",
    "the mass was found only by looking near the centre, so a peak as narrow elsewhere would be "
    "missed",
)

NOTHING_FOUND = Wording(
    "nothing_found",
    "every value in the pilot was {value:g}, so importance sampling had nothing to aim at: unless "
    "the function is constant, {more_hits}",
    Severity.UNRELIABLE,
)
FOUND_BY_LUCK = Wording(
    "found_by_luck",
    "only {hits} of {points:,} points of the search found any mass, so more may lie elsewhere: "
    "{more_hits}",
    Severity.UNRELIABLE,
)
UNSETTLED = Wording(
    "unsettled",
    "importance sampling did not settle on where the mass is: raise N, which enlarges the pilots",
    Severity.UNRELIABLE,
)
PILOT_TOO_SMALL = Wording(
    "pilot_too_small",
    "the pilots were too small to follow every narrow peak in {dimension} dimensions: raise N",
    Severity.UNRELIABLE,
)
TOO_MANY_REGIONS = Wording(
    "too_many_regions",
    "the mass lies in more separate regions than training could follow: split the problem into "
    "parts",
    Severity.UNRELIABLE,
)
MASS_MISSED = Wording(
    "mass_missed",
    "the pilots saw mass where the trained sampler seldom goes: raise N, or try the other "
    "`importance`",
    Severity.UNRELIABLE,
)
BEYOND_DOUBLES = Wording(
    "beyond_doubles",
    "{share:.2g}% of the mass lies at the edge of what can be evaluated: the integral may diverge, "
    "and if it does not, a change of variable that moves the singularity to 0 may help",
    Severity.UNRELIABLE,
)
NEAR_THE_EDGE = Wording(
    "near_the_edge",
    "about {bias:.1g} of it lies at the edge of what can be evaluated, and the interval omits any "
    "error there",
)
